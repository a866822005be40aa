//! Allocates a new file's blocks just before they are written.
//!
//! Ext4 otherwise accounts for each block by itself and puts off its allocation. It then makes up for that
//! when the file replaces another, which takes longer than all the writing did.

use std::fs::File;
use std::io::{self, IoSlice, Write};

pub(super) struct Reserving {
    file: File,
    written: u64,
    /// The end of what is allocated, or `u64::MAX` if that is left to the system.
    reserved: u64,
}

impl Reserving {
    pub fn never(file: File) -> Self {
        Self { file, written: 0, reserved: u64::MAX }
    }

    /// `file` is empty.
    pub fn where_faster(file: File) -> Self {
        Self { reserved: if gains(&file) { 0 } else { u64::MAX }, ..Self::never(file) }
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn written(&self) -> u64 {
        self.written
    }

    pub fn allocate_to(&self, end: u64) {
        if end > self.reserved {
            allocate(&self.file, self.reserved, end - self.reserved);
        }
    }
}

impl Write for Reserving {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_vectored(&[IoSlice::new(bytes)])
    }

    fn write_vectored(&mut self, slices: &[IoSlice]) -> io::Result<usize> {
        let end = self.written + slices.iter().map(|slice| slice.len() as u64).sum::<u64>();
        self.allocate_to(end);
        self.reserved = self.reserved.max(end);
        let written = self.file.write_vectored(slices)?;
        self.written += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Elsewhere allocating can cost a round trip to a server, or turn off the file system's compression.
#[cfg(target_os = "linux")]
fn gains(file: &File) -> bool {
    const EXT4: u32 = 0xef53;
    const OVERLAY: u32 = 0x794c_7630;
    rustix::fs::fstatfs(file).is_ok_and(|system| matches!(system.f_type as u32, EXT4 | OVERLAY))
}

/// If there is no room, the write that follows says so.
#[cfg(target_os = "linux")]
fn allocate(file: &File, offset: u64, length: u64) {
    let _ = rustix::fs::fallocate(file, rustix::fs::FallocateFlags::KEEP_SIZE, offset, length);
}

#[cfg(not(target_os = "linux"))]
fn gains(_file: &File) -> bool {
    false
}

#[cfg(not(target_os = "linux"))]
fn allocate(_file: &File, _offset: u64, _length: u64) {}
