//! PTX's fundamental types. A value of any of them is held zero-extended in a `u64`.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Bits,
    Unsigned,
    Signed,
    Float,
    Predicate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Type {
    pub class: Class,
    pub bits: u32,
}

impl Type {
    pub const PRED: Self = Self { class: Class::Predicate, bits: 1 };
    pub const U32: Self = Self { class: Class::Unsigned, bits: 32 };
    pub const U64: Self = Self { class: Class::Unsigned, bits: 64 };

    pub fn named(name: &str) -> Option<Self> {
        let (class, bits) = match name.split_at_checked(1)? {
            ("p", "red") => return Some(Self::PRED),
            ("b", bits) => (Class::Bits, bits),
            ("u", bits) => (Class::Unsigned, bits),
            ("s", bits) => (Class::Signed, bits),
            ("f", bits @ ("32" | "64")) => (Class::Float, bits),
            _ => return None,
        };
        bits.parse().ok().filter(|bits| matches!(bits, 8 | 16 | 32 | 64)).map(|bits| Self { class, bits })
    }

    pub fn with_bits(self, bits: u32) -> Self {
        Self { bits, ..self }
    }

    pub fn bytes(self) -> usize {
        self.bits as usize / 8
    }

    pub fn mask(self) -> u64 {
        u64::MAX >> (64 - self.bits)
    }

    /// The sign bit of a signed integer and otherwise 0, so `x ^ sign` orders values as unsigned numbers.
    pub fn sign(self) -> u64 {
        u64::from(self.class == Class::Signed) << (self.bits - 1)
    }

    /// Widens a value to 64 bits by its signedness.
    pub fn extend(self, value: u64) -> u64 {
        (value ^ self.sign()).wrapping_sub(self.sign())
    }

    /// The number that an integer of this type stands for.
    pub fn integer(self, value: u64) -> i128 {
        i128::from(value ^ self.sign()) - i128::from(self.sign())
    }

    /// The number that a float of this type stands for.
    pub fn float(self, value: u64) -> f64 {
        if self.bits == 32 { f32::from_bits(value as u32).into() } else { f64::from_bits(value) }
    }

    /// The nearest float of this type.
    pub fn round(self, value: f64) -> u64 {
        match self.bits {
            32 if value.is_nan() => 0x7fff_ffff,
            32 => (value as f32).to_bits().into(),
            _ => value.to_bits(),
        }
    }
}
