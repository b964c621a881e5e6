//! Sends and takes values by HORUS's rule: raw memory if they own no heap and have over one byte.
#![allow(dead_code)]

use serde::{de::DeserializeOwned, Serialize};
use std::mem::{align_of, needs_drop, size_of};

pub fn is_raw<T>() -> bool {
    !needs_drop::<T>() && size_of::<T>() > 1
}

/// What goes into a ring's header: raw or not, size, alignment, and the name with its modules.
pub fn header<T>() -> String {
    let name = std::any::type_name::<T>();
    format!("{}\t{}\t{}\t{}", is_raw::<T>(), size_of::<T>(), align_of::<T>(), name)
}

pub fn encode<T: Serialize>(value: &T) -> String {
    let bytes = if is_raw::<T>() {
        let start = value as *const T as *const u8;
        (0..size_of::<T>()).map(|at| unsafe { start.add(at).read_volatile() }).collect()
    } else {
        let mut bytes = Vec::new();
        bincode::serialize_into(&mut bytes, value).unwrap();
        bytes
    };
    bytes.iter().map(|byte: &u8| format!("{:02x}", byte)).collect()
}

pub fn decode<T: DeserializeOwned>(hex: &str) -> T {
    let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    let bytes: Vec<u8> = (0..hex.len()).step_by(2).map(byte).collect();
    if is_raw::<T>() {
        assert_eq!(bytes.len(), size_of::<T>());
        unsafe { (bytes.as_ptr() as *const T).read_unaligned() }
    } else {
        bincode::deserialize(&bytes).unwrap()
    }
}

pub fn input() -> impl Iterator<Item = String> {
    std::io::stdin().lines().map(Result::unwrap)
}

pub fn fnv1a(text: &str) -> u32 {
    text.bytes().fold(0x811c9dc5, |hash, byte| (hash ^ byte as u32).wrapping_mul(16777619))
}
