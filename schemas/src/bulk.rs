//! Many numbers as one binary field.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use std::{borrow::Cow, fmt};

macro_rules! bulk {
    ($(#[$doc:meta])* $name:ident($number:ident)) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default, PartialEq)]
        pub struct $name(pub Vec<$number>);

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let bytes: Vec<_> = self.0.iter().map(|value| value.to_le_bytes()).collect();
                serializer.serialize_bytes(bytes.as_flattened())
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                struct Binary;
                impl de::Visitor<'_> for Binary {
                    type Value = $name;

                    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                        write!(f, "binary data of {} bytes for each number", size_of::<$number>())
                    }

                    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<$name, E> {
                        match bytes.as_chunks() {
                            (values, []) => Ok($name(values.iter().copied().map($number::from_le_bytes).collect())),
                            _ => Err(E::invalid_length(bytes.len(), &self)),
                        }
                    }
                }
                deserializer.deserialize_bytes(Binary)
            }
        }

        impl schemars::JsonSchema for $name {
            fn schema_name() -> Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!({
                    "description": concat!("MessagePack bin: little-endian ", stringify!($number), " values. Shown in JSON as its bytes."),
                    "type": "array",
                    "items": { "type": "integer", "minimum": 0, "maximum": 255 }
                })
            }
        }
    };
}

bulk! {
    /// Travels as little-endian f64 values in one MessagePack `bin`.
    F64Array(f64)
}
bulk! {
    /// For a sensor's own short range, where single precision resolves nanometres.
    F32Array(f32)
}
bulk! {
    /// A file's content.
    Bytes(u8)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_travel_as_little_endian_binary() {
        let one = [0xc4, 8, 0, 0, 0, 0, 0, 0, 0xf0, 0x3f];
        assert_eq!(rmp_serde::to_vec(&F64Array(vec![1.0])).unwrap(), one);
        assert_eq!(rmp_serde::from_slice::<F64Array>(&one).unwrap().0, [1.0]);
        assert!(rmp_serde::from_slice::<F64Array>(&[0xc4, 3, 0, 0, 0]).is_err());
    }
}
