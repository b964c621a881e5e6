//! A node, with all that such a file has beside its messages.
#![allow(dead_code)]
use horus::prelude::*;
use serde::{Deserialize, Serialize};
use std::time::Duration as Span;

const WHEELS: usize = 2 * (1 << 1);
type Speeds = [f32; WHEELS];

message! {
    /// struct NotThis { a: u8 }
    Reading { x: f32, y: f32, count: u64 }

    #[fixed]
    // horus-bridge: command
    Drive { speeds: Speeds, r#loop: bool, }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode { Idle = 1, Run = 0x10 }

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct Report {
    pub name: String, /* a /* nested */ comment } */
    #[serde(default)]
    mode: Mode,
    place: Option<Pose2D>,
    took: Span,
}

impl Report { pub const LIMIT: u8 = 3; }

service! { Home { request { axis: u8, name: String } response {} } }
action! { Dock { goal { speed: f32 = 0.5, bay: u64 } feedback {} result { ok: bool } } }

struct Driver<'a> { out: Topic<Drive>, name: &'a str }

// horus-bridge: skip
#[derive(Deserialize)]
struct Settings { path: PathBuf }

fn main() {
    let (quote, text, raw) = ('"', "} \" struct A {", r#"" {"#);
    if 1 < 2 { println!("{}", '{'); }
}

#[cfg(test)]
mod tests { message! { Reading { other: Unknown } } }
