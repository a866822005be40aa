//! How a kernel is declared, and how it reaches global and shared memory.
//!
//! Accesses are not checked against bounds. Launching a kernel is unsafe instead: the host promises that
//! each [`Array`] is as long as the kernel's documentation says. The simulator checks every access.

use core::cell::UnsafeCell;
use core::marker::PhantomData;

use crate::arch;

/// The arguments of a kernel, which is launched with [`THREADS`](arch::THREADS) threads to a block.
pub trait Kernel: Copy {
    /// The entry point in the PTX.
    const NAME: &'static str;

    /// The blocks to launch.
    fn blocks(&self) -> u32;

    /// The bytes of shared memory that a block needs.
    fn shared_bytes(&self) -> u32;
}

/// Declares the kernel `$name`, which is the method `run` of `$arguments`. Its shared memory is a
/// `$shared`, which `run` takes by reference, followed by `$staged` bytes, which [`staged`] finds.
/// `$blocks` and `$staged` are worked out on the host, from the arguments as `$this`.
macro_rules! kernel {
    ($name:ident: $arguments:ty, |$this:pat_param| blocks $blocks:expr $(, shared $shared:ty)? $(, staged $staged:expr)?) => {
        impl $crate::memory::Kernel for $arguments {
            const NAME: &'static str = stringify!($name);

            fn blocks(&self) -> u32 {
                let $this = self;
                $blocks
            }

            fn shared_bytes(&self) -> u32 {
                0 $(+ size_of::<$shared>().next_multiple_of(16) as u32)? $(+ { let $this = self; $staged })?
            }
        }
        $crate::arch::entry!($name, $arguments, {
            #[inline(always)]
            fn run(arguments: &$arguments) {
                <$arguments>::run(arguments $(, $crate::memory::shared::<$shared>())?)
            }
            run
        });
    };
}
pub(crate) use kernel;

/// Sixteen bytes, the most that one instruction loads or stores.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(16))]
pub struct Quad(pub [u32; 4]);

/// The address of some `T`s.
#[derive(Debug)]
#[repr(transparent)]
pub struct Array<T>(u64, PhantomData<T>);

impl<T> Clone for Array<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Array<T> {}

impl<T> Array<T> {
    /// Stands for an array that the kernel will not touch.
    pub const UNUSED: Self = Self::at(0);

    /// The array at an address.
    pub const fn at(address: u64) -> Self {
        Self(address, PhantomData)
    }

    /// The address of the first item.
    pub fn address(self) -> u64 {
        self.0
    }

    /// The array without its first `items`.
    #[inline(always)]
    pub fn skip(self, items: u32) -> Self {
        Self::at(self.0.wrapping_add(u64::from(items) * size_of::<T>() as u64))
    }

    /// The array whose item number `items` is this one's first.
    #[inline(always)]
    pub(crate) fn numbered_from(self, items: u32) -> Self {
        Self::at(self.0.wrapping_sub(u64::from(items) * size_of::<T>() as u64))
    }

    /// The same memory as items of another type.
    #[inline(always)]
    pub fn cast<U>(self) -> Array<U> {
        Array::at(self.0)
    }

    #[inline(always)]
    fn pointer(self, index: u32) -> *mut T {
        (self.0 as *mut T).wrapping_add(index as usize)
    }

    /// The field of the first item that `offset_of!` names.
    #[inline(always)]
    pub(crate) fn field<U>(self, offset: usize) -> Array<U> {
        Array::at(self.0 + offset as u64)
    }
}

impl<T: Copy> Array<T> {
    #[inline(always)]
    pub(crate) fn get(self, index: u32) -> T {
        // SAFETY: see the module's documentation.
        unsafe { self.pointer(index).read() }
    }

    #[inline(always)]
    pub(crate) fn set(self, index: u32, item: T) {
        // SAFETY: see the module's documentation.
        unsafe { self.pointer(index).write(item) }
    }

    /// An item that no thread writes, of which only the fields that are used get loaded.
    #[inline(always)]
    pub(crate) fn item<'a>(self, index: u32) -> &'a T {
        // SAFETY: see the module's documentation.
        unsafe { &*self.pointer(index) }
    }

    /// The `len` items from `first`, which no thread writes while the slice lives.
    #[inline(always)]
    pub(crate) fn slice<'a>(self, first: u32, len: u32) -> &'a [T] {
        // SAFETY: see the module's documentation.
        unsafe { core::slice::from_raw_parts(self.pointer(first), len as usize) }
    }
}

impl Array<Quad> {
    /// Copies an item from the same place of `from`. Going word by word yields one vector load and one
    /// store, where a copy of the whole is cut in halves.
    #[inline(always)]
    pub(crate) fn copy(self, index: u32, from: Self) {
        let (to, &Quad([a, b, c, d])) = (self.pointer(index), from.item(index));
        // SAFETY: see the module's documentation.
        unsafe { ((*to).0[0], (*to).0[1], (*to).0[2], (*to).0[3]) = (a, b, c, d) };
    }
}

impl Array<u32> {
    #[inline(always)]
    pub(crate) fn acquire(self, index: u32) -> u32 {
        // SAFETY: see the module's documentation.
        unsafe { arch::load_acquire(self.pointer(index)) }
    }

    #[inline(always)]
    pub(crate) fn release(self, index: u32, value: u32) {
        // SAFETY: see the module's documentation.
        unsafe { arch::store_release(self.pointer(index), value) }
    }

    /// Adds atomically, and returns the value before.
    #[inline(always)]
    pub(crate) fn fetch_add(self, index: u32, value: u32) -> u32 {
        // SAFETY: see the module's documentation.
        unsafe { arch::atomic_add(self.pointer(index), value) }
    }

    #[inline(always)]
    pub(crate) fn fetch_or(self, index: u32, value: u32) -> u32 {
        // SAFETY: see the module's documentation.
        unsafe { arch::atomic_or(self.pointer(index), value) }
    }
}

/// An array in shared memory. Its items are garbage until they are set.
#[repr(transparent)]
pub(crate) struct Slots<T, const N: usize>(UnsafeCell<[T; N]>);

impl<T: Copy, const N: usize> Slots<T, N> {
    #[inline(always)]
    pub fn array(&self) -> Array<T> {
        Array::at(self.0.get() as u64)
    }

    #[inline(always)]
    pub fn get(&self, index: u32) -> T {
        self.array().get(index)
    }

    #[inline(always)]
    pub fn set(&self, index: u32, item: T) {
        self.array().set(index, item);
    }
}

/// The block's shared memory as a `T`, which consists of [`Slots`].
#[inline(always)]
pub(crate) fn shared<T>() -> &'static T {
    // SAFETY: `kernel!` asks for room for the same type, and slots are cells of plain integers.
    unsafe { &*arch::shared_memory().cast() }
}

/// The shared memory that follows a `T`.
#[inline(always)]
pub(crate) fn staged<T>() -> Array<u8> {
    Array::at(arch::shared_memory() as u64 + size_of::<T>().next_multiple_of(16) as u64)
}
