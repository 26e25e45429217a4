//! Single faults, steered by hand under the simulated clock, and a few seeds.

mod at_most_once;
mod ccg_binary;
mod cme;
mod controls;
mod fix;
mod ilink3;
mod kills;
mod late_reports;
mod limits;
mod mass_requests;
mod model;
mod pair;
mod spreads;
mod support;
mod twime;
mod week;

use crate::support::*;

#[test]
fn the_first_seeds_keep_the_promises() {
    for (seed, nodes) in (0..60).flat_map(|seed| [(seed, 1), (seed, 2)]) {
        postern_dst::run(seed, Protocol::ALL[seed as usize % Protocol::ALL.len()], nodes)
            .unwrap_or_else(|error| panic!("seed {seed}, {nodes} nodes: {error:#}"));
    }
}

#[test]
fn a_seed_gives_the_same_output_twice() -> Result<()> {
    let output = |seed| -> Result<_> {
        let mut world = World::new(Scenario { nodes: 2, ..Scenario::default() }, seed)?;
        world.settle()?;
        world.submit(resting(1))?;
        world.kill(Crash::PowerLoss, 50);
        world.settle()?;
        Ok((world.transcript()?, world.reports().to_vec()))
    };
    assert!(output(1)? == output(1)? && output(1)? != output(2)?);
    Ok(())
}
