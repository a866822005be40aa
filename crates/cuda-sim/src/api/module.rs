//! Modules, functions and launches.

use std::ffi::c_char;

use super::registry::with_context;
use super::{Out, export, put, string};
use crate::driver::{Function, Handle};
use crate::error::{Result, fail};
use crate::machine::Shape;
use crate::v100;

const MAX_DYNAMIC_SHARED_SIZE_BYTES: u32 = 8;
const PREFERRED_SHARED_MEMORY_CARVEOUT: u32 = 9;

export! {
    fn cuModuleLoadData(module: Out<Handle>, text: *const c_char) {
        // SAFETY: PTX is passed as a C string.
        with_context(|context| put(module, context.load_module(unsafe { string(text) }?)?))
    }

    /// The options steer a compiler, and there is none.
    fn cuModuleLoadDataEx(module: Out<Handle>, text: *const c_char, _count: u32, _options: usize, _values: usize) {
        // SAFETY: PTX is passed as a C string.
        with_context(|context| put(module, context.load_module(unsafe { string(text) }?)?))
    }

    fn cuModuleUnload(module: Handle) {
        with_context(|context| context.unload_module(module))
    }

    fn cuModuleGetFunction(function: Out<Handle>, module: Handle, name: *const c_char) {
        // SAFETY: the name is a C string.
        with_context(|context| put(function, context.modules.find_function(module, unsafe { string(name) }?)?))
    }

    fn cuModuleGetGlobal_v2(address: Out<u64>, size: Out<usize>, module: Handle, name: *const c_char) {
        // SAFETY: the name is a C string.
        let global = with_context(|context| context.modules.find_global(module, unsafe { string(name) }?))?;
        // Either result may be left out.
        put(address, global.0).or(put(size, global.1))
    }

    fn cuFuncGetAttribute(value: Out<u32>, which: u32, function: Handle) {
        with_function(function, |function| put(value, attribute(function, which)?))
    }

    fn cuFuncSetAttribute(function: Handle, which: u32, value: u32) {
        with_function(function, |function| {
            let fits = function.kernel.shared_bytes + value as usize <= v100::SHARED_PER_MULTIPROCESSOR;
            match which {
                MAX_DYNAMIC_SHARED_SIZE_BYTES if fits => function.max_dynamic_shared = value as usize,
                PREFERRED_SHARED_MEMORY_CARVEOUT => {}
                _ => fail!(InvalidValue, "function attribute {which} cannot be {value}"),
            }
            Ok(())
        })
    }

    fn cuLaunchKernel(
        function: Handle,
        grid_x: u32,
        grid_y: u32,
        grid_z: u32,
        block_x: u32,
        block_y: u32,
        block_z: u32,
        dynamic_shared: u32,
        stream: Handle,
        arguments: *const *const u8,
        extra: usize,
    ) {
        if extra != 0 {
            fail!(NotSupported, "arguments in one buffer are not simulated");
        }
        let (grid, block) = ([grid_x, grid_y, grid_z], [block_x, block_y, block_z]);
        let shape = Shape { grid, block, dynamic_shared: dynamic_shared as usize };
        let argument = |index: usize, bytes: &mut [u8]| {
            // SAFETY: the caller passes a pointer for each parameter, to a value of the parameter's size.
            unsafe { bytes.as_mut_ptr().copy_from_nonoverlapping(*arguments.add(index), bytes.len()) }
        };
        with_context(|context| context.launch(function, shape, stream, argument))
    }
}

fn with_function(function: Handle, action: impl FnOnce(&mut Function) -> Result) -> Result {
    with_context(|context| action(context.modules.function(function)?))
}

/// The value of a `CUfunction_attribute`.
fn attribute(function: &Function, which: u32) -> Result<u32> {
    Ok(match which {
        0 => function.max_threads(),
        1 => function.kernel.shared_bytes as u32,
        3 => function.kernel.local_bytes as u32,
        // Registers: the most values that are live at once, before any optimisation by the driver.
        4 => function.kernel.code().registers as u32,
        MAX_DYNAMIC_SHARED_SIZE_BYTES => function.max_dynamic_shared as u32,
        _ => fail!(NotSupported, "function attribute {which} is not simulated"),
    })
}
