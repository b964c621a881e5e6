// What HORUS's Rust and C++ put on a call's rings, so that rustc and bincode decide the bytes.
// `make NAME NUMBER HEX` prints a sample in hex. `read NAME HEX` prints what Rust sees in it.
#![allow(dead_code)]
use serde::{de::DeserializeOwned, Deserialize, Deserializer, Serialize, Serializer};
use std::{fmt::Debug, io::BufRead, mem, ptr, slice, time::Duration};

#[derive(Debug, Serialize, Deserialize)]
struct Request<T> { id: u64, payload: T, reply_topic: Option<String> }
#[derive(Debug, Serialize, Deserialize)]
struct Response<T> { id: u64, ok: bool, payload: Option<T>, error: Option<String> }
#[derive(Debug, Serialize, Deserialize)]
struct Data { data: bool }
#[derive(Debug, Serialize, Deserialize)]
struct Verdict { success: bool, message: String }

struct Id([u8; 16]);
impl Debug for Id {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result { write!(out, "{}", hex(&self.0)) }
}
impl Serialize for Id {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> { out.serialize_bytes(&self.0) }
}
impl<'a> Deserialize<'a> for Id {
    fn deserialize<D: Deserializer<'a>>(from: D) -> Result<Self, D::Error> {
        Ok(Id(Vec::<u8>::deserialize(from)?.try_into().unwrap()))
    }
}
#[derive(Debug, Serialize, Deserialize)]
enum Status { Pending, Active, Succeeded, Aborted, Canceled, Preempted, Rejected }
#[derive(Debug)]
struct Goal<T> { id: Id, goal: T, priority: u8, time: Duration }
#[derive(Debug, Serialize, Deserialize)]
struct Feedback<T> { id: Id, feedback: T, time: Duration }
#[derive(Debug, Serialize, Deserialize)]
struct Outcome<T> { id: Id, status: Status, result: T, time: Duration }
#[derive(Debug)]
struct Update { id: Id, status: Status, time: Duration }
#[derive(Debug)]
struct Cancel { id: Id, time: Duration }

#[derive(Debug)]
struct Order { order: i32 }
#[derive(Debug, Serialize, Deserialize)]
struct Sequence { sequence: Vec<i32> }
#[derive(Debug)]
struct LiftGoal { is_gentle: bool, speed: f32, height: f64 }
#[derive(Debug)]
struct LiftFeedback { load: f32, height: f64 }
#[derive(Debug)]
struct LiftResult { status: u8, height: f64 }

#[repr(C)]
struct JsonWire { text: [u8; 3968], length: u32, id: u64, tag: u8, padding: [u8; 11] }

fn hex(bytes: &[u8]) -> String { bytes.iter().map(|byte| format!("{byte:02x}")).collect() }
fn encoded<T: Serialize>(value: T) -> String { hex(&bincode::serialize(&value).unwrap()) }
fn decoded<T: DeserializeOwned + Debug>(bytes: &[u8]) -> String {
    format!("{:?}", bincode::deserialize::<T>(bytes).unwrap())
}
fn memory<T>(value: T) -> String {
    hex(unsafe { slice::from_raw_parts(&value as *const T as *const u8, mem::size_of::<T>()) })
}
fn value_in<T>(bytes: &[u8]) -> T {
    assert_eq!(bytes.len(), mem::size_of::<T>());
    unsafe { ptr::read_unaligned(bytes.as_ptr() as *const T) }
}

fn make(name: &str, number: i64, bytes: &[u8]) -> String {
    let id = || Id(bytes.try_into().unwrap());
    let time = Duration::new(1_800_000_000, 5);
    let status = || bincode::deserialize::<Status>(&number.to_le_bytes()).unwrap();
    let sequence = Sequence { sequence: vec![1, -2] };
    match name {
        "request" => encoded(Request {
            id: 7,
            payload: Data { data: number == 1 },
            reply_topic: Some(String::from_utf8(bytes.to_vec()).unwrap()),
        }),
        "goal" => memory(Goal { id: id(), goal: Order { order: number as i32 }, priority: 128, time }),
        "feedback" => encoded(Feedback { id: id(), feedback: sequence, time }),
        "result" => encoded(Outcome { id: id(), status: status(), result: sequence, time }),
        "status" => memory(Update { id: id(), status: status(), time }),
        "cancel" => memory(Cancel { id: id(), time }),
        "lift_goal" => {
            let goal = LiftGoal { is_gentle: true, speed: 1.5, height: 2.25 };
            memory(Goal { id: id(), goal, priority: 128, time })
        }
        "lift_feedback" => {
            memory(Feedback { id: id(), feedback: LiftFeedback { load: 1.5, height: 2.25 }, time })
        }
        "lift_result" => {
            let result = LiftResult { status: 9, height: 2.25 };
            memory(Outcome { id: id(), status: status(), result, time })
        }
        "json" => {
            let (length, id) = (bytes.len() as u32, number as u64);
            let mut wire = JsonWire { text: [0; 3968], length, id, tag: 4, padding: [0; 11] };
            wire.text[..bytes.len()].copy_from_slice(bytes);
            memory(wire)
        }
        _ => panic!("{name}"),
    }
}

fn read(name: &str, bytes: &[u8]) -> String {
    match name {
        "response" => decoded::<Response<Verdict>>(bytes),
        "feedback" => decoded::<Feedback<Sequence>>(bytes),
        "result" => decoded::<Outcome<Sequence>>(bytes),
        "status" => format!("{:?}", value_in::<Update>(bytes)),
        "cancel" => format!("{:?}", value_in::<Cancel>(bytes)),
        "lift_feedback" => format!("{:?}", value_in::<Feedback<LiftFeedback>>(bytes)),
        "lift_result" => format!("{:?}", value_in::<Outcome<LiftResult>>(bytes)),
        "json" => {
            let wire: JsonWire = value_in(bytes);
            let text = std::str::from_utf8(&wire.text[..wire.length as usize]);
            format!("{} {} {}", wire.id, wire.tag, text.unwrap_or("not text"))
        }
        _ => panic!("{name}"),
    }
}

fn main() {
    for line in std::io::stdin().lock().lines() {
        let line = line.unwrap();
        let words: Vec<&str> = line.split(' ').collect();
        let digits = words[words.len() - 1];
        let byte_at = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
        let bytes: Vec<u8> = (0..digits.len()).step_by(2).map(byte_at).collect();
        match words[0] {
            "make" => println!("{}", make(words[1], words[2].parse().unwrap(), &bytes)),
            _ => println!("{}", read(words[1], &bytes)),
        }
    }
}
