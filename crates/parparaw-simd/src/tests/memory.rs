//! Blocks are aligned, apart and alive for as long as they are held.

use fastrand::Rng;

use crate::{Arena, Block, Pool, reserve_huge};

const SLAB: usize = 64 << 10;

#[test]
fn blocks_keep_their_bytes_while_others_come_and_go() {
    let (rng, mut arena) = (&mut Rng::with_seed(1), Arena::new(Pool::new(2), SLAB));
    let mut held: Vec<(Block, u8)> = Vec::new();
    let is_intact = |(block, fill): &(Block, u8)| block.iter().all(|byte| byte == fill);
    for fill in 0..=u8::MAX {
        let len = rng.choice([0, 1, 63, 64, 65, 5000, 30_000, SLAB, SLAB + 1]).unwrap();
        let mut block = if rng.u8(..4) == 0 { Block::small(len).unwrap() } else { arena.block(len).unwrap() };
        assert!(block.len() >= len && block.as_ptr().addr().is_multiple_of(64));
        block.fill(fill);
        held.push((block, fill));
        if held.len() > 8 {
            assert!(is_intact(&held.swap_remove(rng.usize(..8))));
        }
    }
    drop(arena);
    assert!(std::thread::spawn(move || held.iter().all(is_intact)).join().unwrap());
}

/// Far more is dropped than may wait, so pages are given back right beside those that are held.
#[test]
fn blocks_keep_their_bytes_while_their_neighbours_are_given_back() {
    let pool = Pool::new(1);
    let work = |seed: u64| {
        let rng = &mut Rng::with_seed(seed);
        let mut arena =
            if seed == 0 { Arena::without_pool(8 << 20) } else { Arena::new(pool.clone(), 1 << 20) };
        let mut held = Vec::new();
        for _ in 0..3000 {
            let len = rng.choice([0, 64, 1000, 4096, 4097, 50_000, 300_000]).unwrap();
            let (kept, fill) = (rng.usize(..=len), rng.u8(1..));
            let mut block = arena.block(len).unwrap().truncated(kept);
            block[..kept].fill(fill);
            held.extend((rng.u8(..4) == 0).then_some((block, kept, fill)));
        }
        held
    };
    let held =
        std::thread::scope(|scope| [0, 1, 2].map(|seed| scope.spawn(move || work(seed))).map(|t| t.join()));
    drop(pool);
    for (block, len, fill) in held.into_iter().flat_map(Result::unwrap) {
        assert!(block[..len] == vec![fill; len]);
    }
}

/// Fresh memory is zero, so a block with other bytes has been used before.
#[test]
fn a_slab_is_used_again_only_once_all_its_blocks_are_dropped() {
    let pool = Pool::new(4);
    let half = || Arena::new(pool.clone(), SLAB).block(SLAB / 2).unwrap();
    let mut arena = Arena::new(pool.clone(), SLAB);
    let [mut first, second] = [(); 2].map(|()| arena.block(SLAB / 2).unwrap());
    first[0] = 7;
    drop((arena, first));
    let fresh = half();
    assert_eq!(fresh[0], 0);
    drop(second);
    assert_eq!(half()[0], 7);
}

#[test]
fn a_block_that_cannot_be_had_is_an_error() {
    assert!(Arena::new(Pool::new(1), SLAB).block(isize::MAX as usize / 2).is_err());
    assert!(Block::small(isize::MAX as usize / 2).is_err());
    let mut vector = vec![1_u8];
    let error = reserve_huge(&mut vector, isize::MAX as usize / 2).unwrap_err();
    assert_eq!((error.kind(), vector), (std::io::ErrorKind::OutOfMemory, vec![1]));
}

#[test]
fn a_vector_keeps_its_items_on_huge_pages() {
    let mut vector = vec![1_u32, 2, 3];
    reserve_huge(&mut vector, 1 << 20).unwrap();
    assert!(vector.capacity() >= (1 << 20) + 3);
    assert_eq!(vector, [1, 2, 3]);
}
