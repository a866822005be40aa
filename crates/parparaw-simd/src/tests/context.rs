//! Transition vectors equal running the table from each state.

use fastrand::Rng;

use super::{Csv, Guarded, draw_table, draw_text, levels};
use crate::{Level, Scanner, TransitionVector};

#[test]
fn a_vector_gives_where_each_state_ends() {
    for seed in 0..400 {
        let rng = &mut Rng::with_seed(seed);
        let table = draw_table(rng);
        // The longest reach past the tail in which states get a chance to converge.
        let most = rng.choice([100, 2000, 2000, 20_000]).unwrap();
        let len = rng.usize(most / 3..most) - 33;
        let text = Guarded::new(&draw_text(rng, &table, len), rng.bool());
        let end = |start| text.iter().fold(start, |state, &symbol| table.step(state, symbol).next);
        let expected: Vec<u8> = (0..table.states).map(end).collect();
        let (known, (head, tail)) = (rng.u8(..table.states), text.split_at(rng.usize(..=len)));

        for level in levels() {
            let scanner = Scanner::new(&table, level);
            let of = |text| scanner.transition_vector(text, None);
            let vectors = [of(&text), of(head).then(&of(tail)), scanner.extend(of(head), tail)];
            for vector in vectors.into_iter().chain([scanner.extend(TransitionVector::identity(), &text)]) {
                let ends: Vec<u8> = (0..table.states).map(|state| vector.apply(state)).collect();
                assert_eq!(ends, expected, "{level:?}, seed {seed}");
            }
            let from_known = scanner.transition_vector(&text, Some(known)).apply(known);
            assert_eq!(from_known, expected[usize::from(known)], "{level:?}, seed {seed}");
        }
    }
}

#[test]
fn lines_of_csv_can_be_skipped() {
    for (comments, escapes) in [(false, false), (true, false), (true, true)] {
        let scanner = Scanner::new(&Csv { comments, escapes, ..Csv::default() }.table(), Level::best());
        assert!(scanner.skips.iter().all(Option::is_some));
    }
}
