//! A long list that grows without moving. A `Vec` would copy itself, and leave as much again in holes in the heap.

/// Small enough to fit the holes that others leave.
const CHUNK_BYTES: usize = 32 << 10;

/// Where in a [`Chunks`] some elements start.
#[derive(Clone, Copy, Debug)]
pub struct Position {
    chunk: u32,
    index: u32,
}

pub struct Chunks<T> {
    full: Vec<Vec<T>>,
    last: Vec<T>,
    /// Empty, and kept for their memory.
    spare: Vec<Vec<T>>,
}

impl<T> Default for Chunks<T> {
    fn default() -> Self {
        Self { full: Vec::new(), last: Vec::new(), spare: Vec::new() }
    }
}

impl<T> Chunks<T> {
    const CAPACITY: usize = CHUNK_BYTES / size_of::<T>();

    #[inline]
    pub fn push(&mut self, element: T) -> Position {
        self.make_room(1);
        self.last.push(element);
        self.position(self.last.len() - 1)
    }

    /// The elements from a position to the end of its chunk.
    #[inline]
    pub fn from(&self, Position { chunk, index }: Position) -> &[T] {
        &self.full.get(chunk as usize).unwrap_or(&self.last)[index as usize..]
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.full.iter().chain([&self.last]).flatten()
    }

    /// Keeps the memory.
    pub fn clear(&mut self) {
        self.last.clear();
        self.full.iter_mut().for_each(Vec::clear);
        self.spare.append(&mut self.full);
    }

    #[inline]
    fn position(&self, index: usize) -> Position {
        Position { chunk: self.full.len() as u32, index: index as u32 }
    }

    #[inline]
    fn make_room(&mut self, count: usize) {
        if self.last.len() + count > Self::CAPACITY {
            self.start_chunk();
        }
    }

    #[cold]
    fn start_chunk(&mut self) {
        let next = self.spare.pop().unwrap_or_else(|| Vec::with_capacity(Self::CAPACITY));
        self.full.push(std::mem::replace(&mut self.last, next));
    }
}

impl Chunks<u8> {
    /// Appends bytes at a multiple of 8, and makes sure that `PADDING` more follow them in their chunk. The next bytes
    /// overwrite that padding, so a list takes only one size of it.
    #[inline]
    pub fn push_padded<const PADDING: usize>(&mut self, bytes: &[u8]) -> Position {
        let size = bytes.len().next_multiple_of(8);
        self.make_room(size);
        let start = self.last.len().saturating_sub(PADDING);
        self.last.resize(start + size + PADDING, 0);
        self.last[start..][..bytes.len()].copy_from_slice(bytes);
        self.position(start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn elements_keep_their_order_and_positions_across_chunks_and_after_clearing() {
        let mut list = Chunks::default();
        for count in [20_000, 3, 30_000_u64] {
            list.clear();
            let positions: Vec<_> = (0..count).map(|number| list.push(number + count)).collect();
            assert!(list.iter().copied().eq(count..2 * count));
            assert!(positions.into_iter().map(|position| list.from(position)[0]).eq(count..2 * count));
        }
    }

    #[test]
    fn padded_bytes_are_whole_and_aligned_and_their_padding_can_be_read() {
        let (mut list, run) = (Chunks::default(), |number: usize| vec![number as u8; number % 257]);
        let positions: Vec<_> = (0..2000).map(|number| list.push_padded::<256>(&run(number))).collect();
        for (number, position) in positions.into_iter().enumerate() {
            let (stored, run) = (list.from(position), run(number));
            assert!(stored.starts_with(&run) && stored.len() >= run.len() + 256 && position.index % 8 == 0, "{number}");
        }
    }
}
