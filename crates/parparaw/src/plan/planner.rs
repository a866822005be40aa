//! Keeps a worker's plan up with what the pass has learnt.

use std::sync::{Arc, Mutex};

use super::{Plan, Recipe};
use crate::Result;
use crate::detect::Layout;
use crate::schema::Schema;
use crate::workers::lock;

/// The schema that holds all rows that the calling thread has taken so far.
///
/// That thread takes rows in order, so a worker never plans with what only later rows show.
#[derive(Clone)]
pub(crate) struct Latest(Arc<Mutex<Arc<Schema>>>);

impl Latest {
    pub fn new(schema: Arc<Schema>) -> Self {
        Self(Arc::new(Mutex::new(schema)))
    }

    pub fn set(&self, schema: &Arc<Schema>) {
        *lock(&self.0) = Arc::clone(schema);
    }
}

/// A plan, and what it was asked for with.
#[derive(Clone)]
struct Made {
    plan: Arc<Plan>,
    schema: Arc<Schema>,
    width: usize,
}

/// Makes plans, and uses the last one again for as long as it is right. Each worker has its own.
#[derive(Clone)]
pub(crate) struct Planner {
    recipe: Arc<Recipe>,
    latest: Latest,
    made: Option<Made>,
    /// What the worker's own rows have made of the last plan since.
    revised: Option<Arc<Plan>>,
}

impl Planner {
    pub fn new(recipe: Arc<Recipe>, latest: Latest) -> Self {
        Self { recipe, latest, made: None, revised: None }
    }

    /// The plan for a section whose records are known to have up to `width` fields.
    pub fn plan(&mut self, layout: &Arc<Layout>, mut width: usize) -> Result<Arc<Plan>> {
        let schema = Arc::clone(&lock(&self.latest.0));
        if let Some(made) = self.made.as_ref().filter(|made| Arc::ptr_eq(&made.plan.layout, layout)) {
            let plan = self.revised.as_ref().unwrap_or(&made.plan);
            // Under a final schema, the width is also the most that a record may have.
            let is_wide_enough = if schema.is_final() { width == made.width } else { width <= plan.width };
            if Arc::ptr_eq(&made.schema, &schema) && is_wide_enough {
                return Ok(Arc::clone(plan));
            }
            if !schema.is_final() && plan.width > layout.fields {
                width = width.max(plan.width);
            }
        }
        let plan =
            Arc::new(Plan::new(Arc::clone(&self.recipe), Arc::clone(&schema), Arc::clone(layout), width)?);
        (self.made, self.revised) = (Some(Made { plan: Arc::clone(&plan), schema, width }), None);
        Ok(plan)
    }

    /// Goes on with the plan that a partition turned out to need.
    pub fn adopt(&mut self, plan: &Arc<Plan>) {
        self.revised = Some(Arc::clone(plan));
    }

    /// Forgets what was adopted, because the next rows may come before those that called for it.
    pub fn forget(&mut self) {
        self.made.take_if(|made| made.width > 0);
        self.revised = None;
    }
}
