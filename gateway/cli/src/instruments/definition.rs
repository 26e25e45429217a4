//! One line of `secdef.dat`: a SecurityDefinition (35=d), as the file states it.

use postern_api::{Escaped, Side};

use super::decimal::Decimal;

pub const SOH: u8 = 1;
/// How much of a bad field an error shows.
const SHOWN_MAX: usize = 40;

/// The fields that the import uses, under CME's names. Prices are the wire's.
#[derive(Default)]
pub struct Definition<'a> {
    pub security_id: i32,
    pub is_deleted: bool,
    symbol: Option<&'a [u8]>,
    security_desc: Option<&'a [u8]>,
    pub asset: Option<&'a [u8]>,
    pub security_sub_type: Option<&'a [u8]>,
    pub market_segment: Option<u8>,
    /// As YYYYMM.
    pub maturity_month: Option<u32>,
    pub display_factor: Option<Decimal>,
    pub min_price_increment: Option<Decimal>,
    pub min_price_increment_amount: Option<Decimal>,
    pub tick_rule: Option<i32>,
    pub unit_of_measure_qty: Option<Decimal>,
    pub trading_reference_price: Option<Decimal>,
    pub max_price_variation: Option<Decimal>,
    pub max_trade_vol: Option<u64>,
    pub legs: Vec<LegDefinition>,
}

/// One entry of the group NoLegs (555).
#[derive(Default)]
pub struct LegDefinition {
    pub security_id: i32,
    pub side: Option<Side>,
    pub ratio: Option<Decimal>,
    pub option_delta: Option<Decimal>,
}

impl<'a> Definition<'a> {
    /// Reads a line whose fields end in SOH, or else in `|`.
    pub fn parse(line: &'a [u8]) -> Result<Self, String> {
        let separator = if line.contains(&SOH) { SOH } else { b'|' };
        let fields = line.strip_suffix(&[separator]).unwrap_or(line);
        let mut it = Self::default();
        let mut message_type = None;
        let mut security_id = None;
        let mut is_deleted = None;
        let mut leg_count = None;
        for field in fields.split(|&byte| byte == separator) {
            let field = Field::parse(field)?;
            match field.tag {
                35 => field.set(&mut message_type, Ok(field.value))?,
                48 => field.set(&mut security_id, field.security_id())?,
                555 => field.set(&mut leg_count, field.whole::<usize>())?,
                980 => field.set(&mut is_deleted, field.is_deletion())?,
                602 | 623 | 624 | 1017 => it.read_leg(&field)?,
                _ => it.read(&field)?,
            }
        }
        if message_type != Some(b"d") {
            return Err("it is not a security definition, which has 35=d".into());
        }
        it.security_id = security_id.ok_or("it has no SecurityID (48)")?;
        it.is_deleted = is_deleted.unwrap_or(false);
        let stated = leg_count.unwrap_or(0);
        if stated != it.legs.len() {
            return Err(format!("NoLegs (555) is {stated}, but it has {}", it.legs.len()));
        }
        if let Some(leg) = it.legs.iter().find(|leg| leg.side.is_none()) {
            return Err(format!("leg {} has no LegSide (624)", leg.security_id));
        }
        Ok(it)
    }

    /// Its symbol. Older files have that in SecurityDesc (107), and the group in Symbol (55).
    pub fn name(&self) -> &'a [u8] {
        self.security_desc.or(self.symbol).unwrap_or_default().trim_ascii()
    }

    fn read(&mut self, field: &Field<'a>) -> Result<(), String> {
        match field.tag {
            // CME's own files leave a null out, but converters write it as nothing.
            _ if field.value.is_empty() => Ok(()),
            55 => field.set(&mut self.symbol, Ok(field.value)),
            107 => field.set(&mut self.security_desc, Ok(field.value)),
            200 => field.set(&mut self.maturity_month, field.month()),
            762 => field.set(&mut self.security_sub_type, Ok(field.value)),
            969 => field.set(&mut self.min_price_increment, field.decimal()),
            1140 => field.set(&mut self.max_trade_vol, field.whole()),
            1143 => field.set(&mut self.max_price_variation, field.decimal()),
            1146 => field.set(&mut self.min_price_increment_amount, field.decimal()),
            1147 => field.set(&mut self.unit_of_measure_qty, field.decimal()),
            1150 => field.set(&mut self.trading_reference_price, field.decimal()),
            1300 => field.set(&mut self.market_segment, field.whole()),
            6350 => field.set(&mut self.tick_rule, field.whole()),
            6937 => field.set(&mut self.asset, Ok(field.value)),
            9787 => field.set(&mut self.display_factor, field.decimal()),
            _ => Ok(()),
        }
    }

    fn read_leg(&mut self, field: &Field) -> Result<(), String> {
        if field.tag == 602 {
            let security_id = field.security_id()?;
            self.legs.push(LegDefinition { security_id, ..Default::default() });
            return Ok(());
        }
        let early = || format!("tag {} comes before any LegSecurityID (602)", field.tag);
        let leg = self.legs.last_mut().ok_or_else(early)?;
        match field.tag {
            _ if field.value.is_empty() => Ok(()),
            623 => field.set(&mut leg.ratio, field.decimal()),
            624 => field.set(&mut leg.side, field.side()),
            _ => field.set(&mut leg.option_delta, field.decimal()),
        }
    }
}

struct Field<'a> {
    tag: u32,
    value: &'a [u8],
}

impl<'a> Field<'a> {
    fn parse(text: &'a [u8]) -> Result<Self, String> {
        let digits = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        match text.split_at(digits) {
            (tag, [b'=', value @ ..]) if (1..=9).contains(&digits) => {
                let tag = tag.iter().fold(0, |sum, digit| sum * 10 + u32::from(digit - b'0'));
                Ok(Self { tag, value })
            }
            _ => Err(format!("{} is not a field of the form tag=value", shown(text))),
        }
    }

    /// A repeated tag is what two lines that have run together look like.
    fn set<T>(&self, slot: &mut Option<T>, value: Result<T, String>) -> Result<(), String> {
        match slot.replace(value?) {
            None => Ok(()),
            Some(_) => Err(format!("tag {} appears twice", self.tag)),
        }
    }

    fn is_not(&self, what: &str) -> String {
        format!("tag {} is {}, which is not {what}", self.tag, shown(self.value))
    }

    fn decimal(&self) -> Result<Decimal, String> {
        Decimal::parse(self.value).ok_or_else(|| self.is_not("a number"))
    }

    fn whole<T: TryFrom<i128>>(&self) -> Result<T, String> {
        self.decimal()?.whole().ok_or_else(|| self.is_not("a whole number in its range"))
    }

    fn security_id(&self) -> Result<i32, String> {
        self.whole().ok().filter(|&id| id >= 0).ok_or_else(|| self.is_not("a SecurityID"))
    }

    /// A day or a week may follow the month.
    fn month(&self) -> Result<u32, String> {
        let month = self.value.get(..6).and_then(Decimal::parse).and_then(Decimal::whole);
        month.ok_or_else(|| self.is_not("a month"))
    }

    fn side(&self) -> Result<Side, String> {
        match self.value {
            b"1" => Ok(Side::Buy),
            b"2" => Ok(Side::Sell),
            _ => Err(self.is_not("1 or 2")),
        }
    }

    fn is_deletion(&self) -> Result<bool, String> {
        match self.value {
            b"A" | b"M" => Ok(false),
            b"D" => Ok(true),
            _ => Err(self.is_not("A, M or D")),
        }
    }
}

/// Text from the file, in quotes and fit for a terminal.
pub fn shown(text: &[u8]) -> String {
    let more = if text.len() > SHOWN_MAX { "..." } else { "" };
    format!("\"{}{more}\"", Escaped(&text[..text.len().min(SHOWN_MAX)]))
}
