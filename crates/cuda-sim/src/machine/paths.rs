//! Where the lanes of a diverged warp are. See `program::layout` for why the lowest place runs first.

/// Lanes that are at the same operation.
#[derive(Clone, Copy)]
pub struct Path {
    pub pc: usize,
    pub lanes: u32,
    /// Whether they are at a barrier or collective that other lanes have yet to reach.
    waiting: bool,
}

#[derive(Default)]
pub struct Paths {
    /// Highest place first.
    parked: Vec<Path>,
    /// Lanes that let the others go first.
    giving_way: u32,
}

impl Paths {
    /// Whether running lanes that go to `pc` are still the ones to run, and meet no others there.
    pub fn may_continue(&self, pc: usize) -> bool {
        self.parked.last().is_none_or(|lowest| pc < lowest.pc)
    }

    pub fn park(&mut self, pc: usize, lanes: u32) {
        self.insert(Path { pc, lanes, waiting: false });
    }

    /// Parks lanes until others join them or exit.
    pub fn wait(&mut self, pc: usize, lanes: u32) {
        self.insert(Path { pc, lanes, waiting: true });
    }

    fn insert(&mut self, path: Path) {
        let index = self.parked.iter().take_while(|other| other.pc > path.pc).count();
        match self.parked.get_mut(index) {
            Some(other) if other.pc == path.pc => {
                *other = Path { lanes: other.lanes | path.lanes, waiting: false, ..path }
            }
            _ => self.parked.insert(index, path),
        }
    }

    pub fn wake_all(&mut self) {
        self.parked.iter_mut().for_each(|path| path.waiting = false);
    }

    pub fn give_way(&mut self, lanes: u32) {
        self.giving_way |= lanes;
    }

    /// Takes the lanes that run next, unless all are waiting.
    pub fn pick(&mut self) -> Option<Path> {
        let eager = self.parked.iter().rposition(|path| !path.waiting && path.lanes & self.giving_way == 0);
        let index = eager.or_else(|| {
            self.giving_way = 0;
            self.parked.iter().rposition(|path| !path.waiting)
        })?;
        Some(self.parked.remove(index))
    }

    pub fn lowest(&self) -> Option<Path> {
        self.parked.last().copied()
    }
}
