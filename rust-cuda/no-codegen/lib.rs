//! `cuda_builder` depends on the code generator only to have it built, and uses none of its items.
