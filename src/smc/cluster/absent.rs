//! The link of a build without MPI: a type with no values, so that the rest needs no `cfg`.

pub enum Link {}

impl Link {
    pub fn open() -> Result<Option<(Self, ())>, String> {
        Ok(None)
    }

    pub fn rank(&self) -> usize {
        match *self {}
    }

    pub fn size(&self) -> usize {
        match *self {}
    }

    pub fn encode<T>(&self, _: &T, _: bool) -> Result<Vec<u8>, String> {
        match *self {}
    }

    pub fn decode<T>(&self, _: &[u8]) -> Result<T, String> {
        match *self {}
    }

    pub fn all_gather(&self, _: u8, _: &[u8]) -> Vec<(u8, Vec<u8>)> {
        match *self {}
    }
}
