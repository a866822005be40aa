//! The driver's error codes, with the explanation that a real driver does not give.

use std::ffi::CStr;

macro_rules! codes {
    ($($name:ident = $value:literal, $text:literal;)*) => {
        /// A `CUresult` other than success.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Code { $($name = $value),* }

        /// The text for a `CUresult`.
        pub fn describe(code: u32) -> Option<&'static CStr> {
            match code {
                0 => Some(c"no error"),
                $($value => Some($text),)*
                _ => None,
            }
        }
    };
}

codes! {
    InvalidValue = 1, c"invalid argument";
    OutOfMemory = 2, c"out of memory";
    NotInitialized = 3, c"initialization error";
    StubLibrary = 34, c"CUDA driver is a stub library";
    DeviceBusy = 46, c"CUDA-capable device(s) is/are busy or unavailable";
    NoDevice = 100, c"no CUDA-capable device is detected";
    InvalidDevice = 101, c"invalid device ordinal";
    InvalidContext = 201, c"invalid device context";
    InvalidPtx = 218, c"a PTX JIT compilation failed";
    NoJit = 221, c"PTX JIT compiler library not found";
    PtxTooNew = 222, c"the provided PTX was compiled with an unsupported toolchain";
    InvalidHandle = 400, c"invalid resource handle";
    NotFound = 500, c"named symbol not found";
    NotReady = 600, c"device not ready";
    IllegalAddress = 700, c"an illegal memory access was encountered";
    LaunchTimeout = 702, c"the launch timed out and was terminated";
    MisalignedAddress = 716, c"misaligned address";
    LaunchFailed = 719, c"unspecified launch failure";
    NotSupported = 801, c"operation not supported";
    DriverMismatch = 803, c"system has unsupported display driver / cuda driver combination";
}

#[derive(Clone, Debug)]
pub struct Error {
    pub code: Code,
    /// What the program did wrong. Empty for outcomes that a correct program also meets.
    pub message: String,
}

pub type Result<T = ()> = std::result::Result<T, Error>;

impl Code {
    #[cold]
    pub fn because(self, message: impl Into<String>) -> Error {
        Error { code: self, message: message.into() }
    }
}

impl From<Code> for Error {
    fn from(code: Code) -> Self {
        code.because("")
    }
}

impl Error {
    /// Puts a location in front of the message.
    #[cold]
    pub fn at(self, place: impl std::fmt::Display) -> Self {
        self.code.because(format!("{place}: {}", self.message))
    }
}

/// Returns an error with a code and a formatted message.
macro_rules! fail {
    ($code:ident, $($message:tt)*) => {
        return Err($crate::error::Code::$code.because(format!($($message)*)))
    };
}
pub(crate) use fail;
