//! The scan of transition vectors across threads, by decoupled look-back.

use parparaw_simd::TransitionVector;

use super::relay::{Closed, Relay};

/// What a tile has published for the one after it.
#[derive(Clone, Copy)]
pub(super) enum Status {
    /// What the tile does to every state.
    Aggregate(TransitionVector),
    /// The state at its end.
    Inclusive(u8),
}

impl Relay<Status> {
    /// The state at the start of a tile, if that is known already.
    pub fn known_state(&self, tile: u64) -> Result<Option<u8>, Closed> {
        self.wait(tile, |boxes| match boxes.get(&tile) {
            Some(&Status::Inclusive(state)) => Some(Some(state)),
            _ => Some(None),
        })
    }

    /// Publishes a tile's vector, and returns the state at its start. This waits only for the vectors of
    /// earlier tiles, which are being computed: tiles are handed out in order.
    pub fn look_back(&self, tile: u64, vector: TransitionVector) -> Result<u8, Closed> {
        self.put(tile + 1, Status::Aggregate(vector));
        let state = self.wait(tile, |boxes| {
            // Each look starts anew, since a status is discarded once the one after it is inclusive.
            let (mut next, mut since) = (tile, TransitionVector::identity());
            loop {
                match boxes.get(&next)? {
                    Status::Inclusive(state) => return Some(since.apply(*state)),
                    Status::Aggregate(earlier) => (next, since) = (next - 1, earlier.then(&since)),
                }
            }
        })?;
        self.change(|boxes| {
            // The next tile may have come by already, and taken the status with it.
            boxes.entry(tile + 1).and_modify(|status| *status = Status::Inclusive(vector.apply(state)));
            boxes.remove(&tile);
        });
        Ok(state)
    }
}
