//! The order of the passes, for each kind of output.

use super::catalog::Catalog;
use super::goal::{Extent, Goal};
use super::pass::{Account, Pass, Restart};
use super::reconcile::{Nowhere, Store};
use super::{Job, Scope};
use crate::plan::Purpose;
use crate::{ErrorKind, Result};

/// The bytes of a pipe that decide the schema when the output is a stream too.
const DECIDING_BYTES: u64 = 64 << 20;

impl Job {
    /// Reads all that `goal` covers into a store, in types that hold for all of it.
    pub(super) fn fill<S: Store>(
        &self,
        catalog: &mut Catalog,
        goal: &Goal,
        new_store: impl Fn() -> S,
    ) -> Result<(S::Output, Account)> {
        loop {
            let (mut store, mut pass) = (new_store(), Pass::new(self, catalog, goal.clone())?);
            while let Some(piece) = pass.next(self, catalog)? {
                store.push(piece, &pass.account)?;
            }
            match pass.account.restart {
                Some(Restart::OtherReading) => self.guess(catalog)?,
                Some(Restart::MoreColumns) => {}
                None if catalog.schema.cap_time_unit(&self.options) => {}
                None => {
                    if catalog.schema.is_final() {
                        catalog.schema.refresh_notes();
                    } else if self.scope == Scope::Table {
                        catalog.schema.check_mentions()?;
                    }
                    return Ok((store.reconcile(self, catalog, &mut pass.account)?, pass.account));
                }
            }
        }
    }

    /// Makes the types hold for all that `goal` covers, and keeps nothing.
    pub(super) fn check(&self, catalog: &mut Catalog, goal: Goal) -> Result<Account> {
        match self.fill(catalog, &goal, Nowhere::default) {
            // A bad value in a column that was left out may come before this error.
            Err(error) if goal.purpose == Purpose::Classify && error.kind() == ErrorKind::Data => {
                self.check(catalog, Goal { purpose: Purpose::Check, ..goal })
            }
            checked => checked.map(|((), account)| account),
        }
    }

    /// Counts the records. No pipe is kept for that.
    pub(super) fn count(&self) -> Result<Account> {
        loop {
            // The progress of a pass is told against the lengths that are known.
            if !self.documents[0].input.may_block() {
                let _error_comes_again = self.documents[0].detect();
            }
            let (goal, mut catalog) =
                (Goal { is_last: true, ..Goal::all(self, Purpose::Count) }, self.catalog());
            let account = Pass::new(self, &catalog, goal)?.finish(self, &mut catalog)?;
            if account.restart.is_none() {
                return Ok(account);
            }
        }
    }

    /// Guesses the schema. With `--infer-rows`, that makes it final.
    pub(super) fn prepare(&self, catalog: &mut Catalog) -> Result<()> {
        self.guess(catalog)?;
        self.labels.check(&catalog.schema.to_arrow())?;
        if self.options.infer_rows.is_some() {
            self.check(catalog, Goal::deciding(self, Purpose::Check, Extent::All))?;
            catalog.schema.make_final();
        }
        Ok(())
    }

    /// Whether the schema is known without a look at the rest of the input.
    pub(super) fn knows_schema(&self, catalog: &Catalog) -> bool {
        catalog.schema.is_final() || (catalog.schema.is_declared() && !self.is_open_ended())
    }

    /// Makes the schema final before any row is built, for an output that cannot be taken back. Returns
    /// the account of the pass that this took, if any.
    pub(super) fn prepare_stream(&self, catalog: &mut Catalog, purpose: Purpose) -> Result<Option<Account>> {
        self.prepare(catalog)?;
        let goal = Goal::deciding(self, purpose, Extent::Head(DECIDING_BYTES));
        let account = if self.knows_schema(catalog) { None } else { Some(self.check(catalog, goal)?) };
        catalog.schema.make_final();
        Ok(account)
    }
}
