//! Storage for what a stage writes about its vertices.

use pumice_compiler::abi::vertex::RecordSpan;

/// Vertex records, one after another. A record is named by the index of its word 0.
#[derive(Default)]
pub struct Records {
    /// Keeps its length from wave to wave, so that it is not zeroed again.
    words: Vec<u32>,
    used: usize,
}

impl Records {
    pub fn clear(&mut self) {
        self.used = 0;
    }

    pub fn bytes(&self) -> usize {
        4 * self.used
    }

    /// Takes `count` records, makes sure that `room` can be written, and gives the first.
    pub fn append(&mut self, span: RecordSpan, count: usize, room: usize) -> usize {
        let start = self.used;
        self.used += count * span.words();
        if self.words.len() < start + room * span.words() {
            self.words.resize(start + room * span.words(), 0);
        }
        start + span.start.unsigned_abs() as usize
    }

    /// Appends `count` records of `source` from `first` on.
    pub fn copy_from(&mut self, source: &Self, span: RecordSpan, first: usize, count: usize) {
        let (to, lead, words) =
            (self.append(span, count, count), span.start.unsigned_abs() as usize, count * span.words());
        self.words[to - lead..][..words].copy_from_slice(&source.words[first - lead..][..words]);
    }

    /// Appends a copy of a record, and gives the copy.
    #[inline]
    pub fn duplicate(&mut self, span: RecordSpan, record: u32) -> u32 {
        let (copy, lead) = (self.append(span, 1, 1), span.start.unsigned_abs() as usize);
        let start = record as usize - lead;
        self.words.copy_within(start..start + span.words(), copy - lead);
        copy as u32
    }

    /// The words from one of a record's on, to the end of the storage.
    #[inline(always)]
    pub fn words_mut(&mut self, record: u32, word: i32) -> &mut [u32] {
        &mut self.words[record.wrapping_add_signed(word) as usize..]
    }

    /// Whether these words of a record are in the storage.
    #[inline]
    pub fn holds(&self, record: u32, span: RecordSpan) -> bool {
        record >= span.start.unsigned_abs() && record as usize + span.end as usize <= self.words.len()
    }

    pub fn pointer_mut(&mut self, record: usize) -> *mut u32 {
        self.words.as_mut_ptr().wrapping_add(record)
    }

    #[inline(always)]
    pub fn pointer(&self, record: u32) -> *const u32 {
        self.words.as_ptr().wrapping_add(record as usize)
    }

    #[inline(always)]
    pub fn word(&self, record: u32, word: i32) -> u32 {
        self.words[record.wrapping_add_signed(word) as usize]
    }

    #[inline(always)]
    pub fn float(&self, record: u32, word: i32) -> f32 {
        f32::from_bits(self.word(record, word))
    }

    #[inline(always)]
    pub fn position(&self, record: u32) -> [f32; 4] {
        bytemuck::cast(*self.words[record as usize..].first_chunk::<4>().expect("every record has a position"))
    }
}
