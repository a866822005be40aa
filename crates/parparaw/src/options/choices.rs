//! The options that choose one of a few words.

use crate::choice::choice;

choice! {
    /// What a record with too few or too many fields leads to.
    #[derive(Default)]
    Ragged {
        /// It is a bad record.
        #[default]
        Fail = "fail",
        /// The widest record that is kept sets the number of columns, and missing fields are null.
        Pad = "pad",
    }
}

choice! {
    /// What a bad record or value leads to.
    #[derive(Default)]
    OnError {
        /// The first one in the input is the error.
        #[default]
        Fail = "fail",
        /// The record is left out, and counted in a note.
        Skip = "skip",
        /// A value that does not fit becomes null, and is counted in a note. A bad record is an error.
        Null = "null",
    }
}

choice! {
    /// Which comes first in a date such as `02/06/2031`.
    DateOrder {
        /// Day, month, year.
        Dmy = "dmy",
        /// Month, day, year.
        Mdy = "mdy",
    }
}

choice! {
    /// The finest unit that a time or a timestamp is inferred to have.
    #[derive(Default)]
    TimeUnit {
        /// Microseconds, whatever digits the values have.
        Microsecond = "us",
        /// Nanoseconds where a value has more than six digits after the second, and else microseconds.
        #[default]
        Nanosecond = "ns",
    }
}

choice! {
    /// Where parsing runs.
    #[derive(Default)]
    Engine {
        /// On the engine that is known to be faster. That is the CPU, since no real GPU has been measured.
        #[default]
        Auto = "auto",
        /// On the CPU's vector instructions and threads.
        Cpu = "cpu",
        /// On an NVIDIA GPU, or not at all. This needs the `cuda` feature.
        Cuda = "cuda",
    }
}

choice! {
    /// How the GPU engine finds each column's symbols.
    #[derive(Default)]
    Tagging {
        /// The cheapest mode that is right for the data.
        #[default]
        Auto = "auto",
        /// Each symbol carries its record's number.
        Tagged = "tagged",
        /// A terminator byte follows each field.
        Inline = "inline",
        /// A vector of flags marks where fields end.
        Delimited = "delimited",
        /// Field offsets go straight into an index, and no symbol is moved.
        Direct = "direct",
    }
}
