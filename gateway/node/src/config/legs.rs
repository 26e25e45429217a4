//! A spread's legs: as a file writes them, and as the outrights that they come to.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::str::FromStr;

use postern_api::{Name, Side};
use postern_engine::{Instrument, Leg};

/// One record of the journal has room for the fills of so many legs.
const LEGS_MAX: usize = 128;
const RATIO_MAX: u32 = 10_000;
/// How deep spreads may lie within spreads.
const DEPTH_MAX: usize = 4;

/// What buying a spread trades, written as `buy 1 ESM8 | sell 1 ESZ8`. A leg is an instrument's
/// name, or `#` and its `security_id`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Legs(pub Box<[Leg]>);

impl FromStr for Legs {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let leg = |part: &str| {
            let (side, rest) = part.trim().split_once(' ')?;
            let (ratio, name) = rest.trim().split_once(' ')?;
            let ratio =
                ratio.parse().ok().filter(|ratio| (1..=RATIO_MAX as i32).contains(ratio))?;
            let ratio = if side.parse::<Side>().ok()? == Side::Buy { ratio } else { -ratio };
            Some(Leg { instrument: name.trim().parse().ok()?, ratio })
        };
        let advice = format!("write buy or sell, a ratio from 1 to {RATIO_MAX}, and an instrument");
        let leg = |part| leg(part).ok_or_else(|| format!("{part:?} is not a leg: {advice}"));
        text.split('|').map(str::trim).map(leg).collect::<Result<_, _>>().map(Self)
    }
}

impl fmt::Display for Legs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let leg = |leg: &Leg| {
            let side = if leg.ratio > 0 { Side::Buy } else { Side::Sell };
            format!("{side} {} {}", leg.ratio.abs(), leg.instrument)
        };
        f.write_str(&self.0.iter().map(leg).collect::<Vec<_>>().join(" | "))
    }
}

/// Finds the instruments that legs name.
pub struct Outrights<'a> {
    instruments: &'a [Instrument],
    by_name: HashMap<Name, usize>,
    by_id: HashMap<i32, Vec<usize>>,
}

impl<'a> Outrights<'a> {
    pub fn new(instruments: &'a [Instrument]) -> Self {
        let (mut by_name, mut by_id) = (HashMap::new(), HashMap::<_, Vec<_>>::new());
        for (index, it) in instruments.iter().enumerate() {
            by_name.insert(it.name, index);
            by_id.entry(it.security_id).or_default().push(index);
        }
        Self { instruments, by_name, by_id }
    }

    /// The outrights that a spread comes to, each once.
    pub fn of(&self, spread: &Instrument) -> Result<Box<[Leg]>, String> {
        let mut ratios = BTreeMap::new();
        self.add(spread, 1, DEPTH_MAX, &mut ratios)?;
        ratios.retain(|_, ratio| *ratio != 0);
        if ratios.len() > LEGS_MAX || ratios.values().any(|it| it.unsigned_abs() > RATIO_MAX.into())
        {
            return Err(format!(
                "a spread has at most {LEGS_MAX} legs, with ratios up to {RATIO_MAX}"
            ));
        }
        let leg = |(instrument, ratio)| Leg { instrument, ratio: ratio as i32 };
        Ok(ratios.into_iter().map(leg).collect())
    }

    fn add(
        &self,
        spread: &Instrument,
        times: i64,
        depth: usize,
        ratios: &mut BTreeMap<Name, i64>,
    ) -> Result<(), String> {
        let depth = depth.checked_sub(1).ok_or("its legs lead back to it, or nest too deeply")?;
        for leg in &spread.legs {
            let ratio = times * i64::from(leg.ratio);
            match self.find(leg.instrument, spread.session)? {
                Some(inner) if !inner.legs.is_empty() => self.add(inner, ratio, depth, ratios)?,
                found => {
                    *ratios.entry(found.map_or(leg.instrument, |it| it.name)).or_default() += ratio
                }
            }
        }
        Ok(())
    }

    /// The instrument that a leg names. An id that no instrument has stands for itself.
    fn find(&self, name: Name, session: usize) -> Result<Option<&Instrument>, String> {
        if let Some(&index) = self.by_name.get(&name) {
            return Ok(Some(&self.instruments[index]));
        }
        let id = name.to_string().strip_prefix('#').and_then(|id| id.parse().ok());
        let id: i32 = id.ok_or_else(|| format!("no instrument is named {name:?}"))?;
        let all = self.by_id.get(&id).into_iter().flatten().map(|&index| &self.instruments[index]);
        match (all.clone().find(|it| it.session == session), all.clone().count()) {
            (None, 2..) => Err(format!("several sessions have security_id {id}: name that leg")),
            (own, _) => Ok(own.or(all.clone().next_back())),
        }
    }
}
