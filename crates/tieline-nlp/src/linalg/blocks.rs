//! The diagonal blocks of a symmetric matrix, as one packed lower triangle after another.

use super::triangle;

/// A partition of a matrix's rows. The rows of a block need not be next to each other.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Blocks(Vec<Vec<usize>>);

impl Blocks {
    /// One block of `size` rows.
    pub fn whole(size: usize) -> Self {
        Self(Vec::from_iter((size > 0).then(|| (0..size).collect())))
    }

    /// The blocks that `numbers` gives for `size` rows, or one block if it is empty. They must be
    /// numbered from 0 in the order of their first rows.
    pub fn numbered(size: usize, numbers: &[u32]) -> Option<Self> {
        if numbers.is_empty() {
            return Some(Self::whole(size));
        }
        let mut blocks: Vec<Vec<usize>> = Vec::new();
        for (row, &number) in numbers.iter().enumerate() {
            if number as usize == blocks.len() {
                blocks.push(Vec::new());
            }
            blocks.get_mut(number as usize)?.push(row);
        }
        (numbers.len() == size).then_some(Self(blocks))
    }

    /// The rows of each block, in rising order.
    pub fn rows(&self) -> impl Iterator<Item = &[usize]> + Clone {
        self.0.iter().map(Vec::as_slice)
    }

    /// Whether the blocks leave out a part of the matrix.
    pub fn are_partial(&self) -> bool {
        self.0.len() > 1
    }

    /// The number of entries in all triangles.
    pub fn entries(&self) -> usize {
        self.rows().map(|rows| triangle::len(rows.len())).sum()
    }

    /// Each block's rows, with its triangle among `entries`.
    pub fn split<'a>(
        &'a self,
        mut entries: &'a [f64],
    ) -> impl Iterator<Item = (&'a [usize], &'a [f64])> {
        self.rows().map(move |rows| {
            let (own, rest) = entries.split_at(triangle::len(rows.len()));
            entries = rest;
            (rows, own)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Blocks;

    #[test]
    fn blocks_are_numbered_by_their_first_rows() {
        let blocks = Blocks::numbered(3, &[0, 1, 0]).unwrap();
        let parts: Vec<_> = blocks.split(&[1.0, 2.0, 3.0, 4.0]).collect();
        assert_eq!(parts[0], (&[0, 2][..], &[1.0, 2.0, 3.0][..]));
        assert_eq!(parts[1], (&[1][..], &[4.0][..]));
        assert_eq!(Blocks::numbered(3, &[]), Some(Blocks::whole(3)));
        for wrong in [&[1, 0, 0][..], &[0, 2, 1], &[0, 0], &[0, 0, u32::MAX]] {
            assert_eq!(Blocks::numbered(3, wrong), None, "{wrong:?}");
        }
    }
}
