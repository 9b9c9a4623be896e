//! The data elements of a MAT-file: a type, a length, and that many bytes.
//!
//! No length is trusted. An element is a slice of the bytes that are there.

use std::io::Read;

use flate2::bufread::ZlibDecoder;

use crate::matpower::refusal::{Outcome, Refusal};

const INT8: u32 = 1;
const UINT8: u32 = 2;
const INT16: u32 = 3;
const UINT16: u32 = 4;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const SINGLE: u32 = 7;
const DOUBLE: u32 = 9;
const INT64: u32 = 12;
const UINT64: u32 = 13;
pub(super) const MATRIX: u32 = 14;
pub(super) const COMPRESSED: u32 = 15;
pub(super) const UTF8: u32 = 16;
const UTF16: u32 = 17;
const UTF32: u32 = 18;

pub(super) fn damaged(detail: &str) -> Refusal {
    Refusal::new(format!("the MAT-file is damaged: {detail}"))
        .remedy("check that it was saved or copied whole, and not as text")
}

pub(super) fn over_limit(limit: &str) -> Refusal {
    Refusal::new(format!("the MAT-file is over the limit of {limit}"))
        .remedy("save the case alone, or cut the grid into regions with a case file each")
}

fn cut_short() -> Refusal {
    damaged("it ends within a variable")
}

/// Elements that follow one another.
#[derive(Clone, Copy)]
pub(super) struct Elements<'a> {
    rest: &'a [u8],
    is_big_endian: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    pub kind: u32,
    pub data: &'a [u8],
    is_big_endian: bool,
}

impl<'a> Elements<'a> {
    pub fn new(rest: &'a [u8], is_big_endian: bool) -> Self {
        Self {
            rest,
            is_big_endian,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    fn word(&mut self) -> Outcome<u32> {
        let (word, rest) = self.rest.split_first_chunk().ok_or_else(cut_short)?;
        self.rest = rest;
        Ok(u32::from_le_bytes(little_endian(word, self.is_big_endian)))
    }

    pub fn next(&mut self) -> Outcome<Element<'a>> {
        let first = self.word()?;
        // Up to four bytes of data may share eight with their type and length.
        let (kind, length, room) = match first >> 16 {
            0 => {
                let length = self.word()? as usize;
                let alignment = if first == COMPRESSED { 1 } else { 8 };
                (first, length, length.checked_next_multiple_of(alignment))
            }
            length @ ..=4 => (first & 0xffff, length as usize, Some(4)),
            _ => return Err(damaged("one of its lengths makes no sense")),
        };
        let data = self.rest.get(..length).ok_or_else(cut_short)?;
        self.rest = (room.and_then(|room| self.rest.get(room..))).unwrap_or_default();
        Ok(Element {
            kind,
            data,
            is_big_endian: self.is_big_endian,
        })
    }
}

fn little_endian<const N: usize>(bytes: &[u8; N], is_big_endian: bool) -> [u8; N] {
    let mut bytes = *bytes;
    if is_big_endian {
        bytes.reverse();
    }
    bytes
}

impl<'a> Element<'a> {
    pub fn parts(self) -> Elements<'a> {
        Elements::new(self.data, self.is_big_endian)
    }

    /// How many numbers it holds.
    pub fn count(self) -> Outcome<usize> {
        let width = match self.kind {
            INT8 | UINT8 | UTF8 => 1,
            INT16 | UINT16 | UTF16 => 2,
            INT32 | UINT32 | UTF32 | SINGLE => 4,
            INT64 | UINT64 | DOUBLE => 8,
            _ => return Err(damaged("its numbers are of no known type")),
        };
        Ok(self.data.len() / width)
    }

    /// Its number at `index`, or NaN if it has none. MATLAB stores whole numbers in the smallest
    /// type that holds them, whatever their class.
    pub fn number(self, index: usize) -> f64 {
        macro_rules! read {
            ($type:ty) => {
                (self.data.as_chunks().0.get(index)).map_or(f64::NAN, |bytes| {
                    <$type>::from_le_bytes(little_endian(bytes, self.is_big_endian)) as f64
                })
            };
        }
        match self.kind {
            INT8 => read!(i8),
            UINT8 | UTF8 => read!(u8),
            INT16 => read!(i16),
            UINT16 | UTF16 => read!(u16),
            INT32 => read!(i32),
            UINT32 | UTF32 => read!(u32),
            INT64 => read!(i64),
            UINT64 => read!(u64),
            SINGLE => read!(f32),
            DOUBLE => read!(f64),
            _ => f64::NAN,
        }
    }

    /// The text that its numbers at `indices` spell.
    pub fn text(self, indices: impl Iterator<Item = usize>) -> String {
        let units = indices.map(|index| self.number(index) as u32);
        let unknown = char::REPLACEMENT_CHARACTER;
        match self.kind {
            UINT16 | UTF16 => {
                let chars = char::decode_utf16(units.map(|unit| unit as u16));
                chars.map(|c| c.unwrap_or(unknown)).collect()
            }
            INT8 | UINT8 | UTF8 => String::from_utf8(units.map(|unit| unit as u8).collect())
                .unwrap_or_else(|error| error.as_bytes().iter().map(|&b| char::from(b)).collect()),
            _ => (units.map(|unit| char::from_u32(unit).unwrap_or(unknown))).collect(),
        }
    }

    /// The size that a compressed variable states for its body, and the stream from there on.
    fn open(self) -> Outcome<(u64, ZlibDecoder<&'a [u8]>)> {
        let (mut stream, mut tag) = (ZlibDecoder::new(self.data), [0; 8]);
        stream.read_exact(&mut tag).map_err(|_| unpacks_badly())?;
        let mut tag = Elements::new(&tag, self.is_big_endian);
        match (tag.word()?, tag.word()?) {
            (MATRIX, size) => Ok((size.into(), stream)),
            _ => Err(unpacks_badly()),
        }
    }

    /// The most bytes that a variable's body takes, found without unpacking it.
    pub fn unpacked_size(self) -> Outcome<u64> {
        match self.kind {
            COMPRESSED => Ok(self.open()?.0),
            _ => Ok(self.data.len() as u64),
        }
    }

    /// The body of a compressed variable.
    pub fn unpack(self) -> Outcome<Vec<u8>> {
        let ((size, stream), mut body) = (self.open()?, Vec::new());
        // Asking for more reaches the checksum. Octave may state a little more than it writes.
        match stream.take(size + 1).read_to_end(&mut body) {
            Ok(length) if length as u64 <= size => Ok(body),
            _ => Err(unpacks_badly()),
        }
    }
}

fn unpacks_badly() -> Refusal {
    damaged("a compressed variable does not unpack")
}
