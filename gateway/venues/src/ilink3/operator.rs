//! CME's rules for operator ids and locations.

/// The audit trail allows no more, though the wire's field holds 20.
const ID_MAX: usize = 18;

/// The two-letter codes of ISO 3166-1, in order, each followed by a space.
const COUNTRIES: &str = "\
    AD AE AF AG AI AL AM AO AQ AR AS AT AU AW AX AZ BA BB BD BE BF BG BH BI BJ BL BM BN BO BQ BR \
    BS BT BV BW BY BZ CA CC CD CF CG CH CI CK CL CM CN CO CR CU CV CW CX CY CZ DE DJ DK DM DO DZ \
    EC EE EG EH ER ES ET FI FJ FK FM FO FR GA GB GD GE GF GG GH GI GL GM GN GP GQ GR GS GT GU GW \
    GY HK HM HN HR HT HU ID IE IL IM IN IO IQ IR IS IT JE JM JO JP KE KG KH KI KM KN KP KR KW KY \
    KZ LA LB LC LI LK LR LS LT LU LV LY MA MC MD ME MF MG MH MK ML MM MN MO MP MQ MR MS MT MU MV \
    MW MX MY MZ NA NC NE NF NG NI NL NO NP NR NU NZ OM PA PE PF PG PH PK PL PM PN PR PS PT PW PY \
    QA RE RO RS RU RW SA SB SC SD SE SG SH SI SJ SK SL SM SN SO SR SS ST SV SX SY SZ TC TD TF TG \
    TH TJ TK TL TM TN TO TR TT TV TW TZ UA UG UM US UY UZ VA VC VE VG VI VN VU WF WS YE YT ZA ZM \
    ZW ";

/// Refuses an operator id that CME would.
pub fn check_operator_id(id: &[u8]) -> Result<(), &'static str> {
    let allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-:@.+".contains(byte);
    let valid = (1..=ID_MAX).contains(&id.len()) && id.iter().all(allowed);
    valid.then_some(()).ok_or("an operator id has 1 to 18 letters, digits or any of _-:@.+")
}

/// Refuses a location that CME would.
pub fn check_location(location: &[u8]) -> Result<(), &'static str> {
    let countries = COUNTRIES.as_bytes().as_chunks::<3>().0;
    match *location {
        [b'C', b'A'] => Err("a location in Canada needs its province, as in CA,QC"),
        [first, second] | [first, second, b',', b'A'..=b'Z', b'A'..=b'Z']
            if countries.binary_search(&[first, second, b' ']).is_ok() =>
        {
            Ok(())
        }
        _ => Err("a location is an ISO country code and perhaps a state, as in GB or US,IL"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_operator_id_has_up_to_18_of_the_audit_trails_characters() {
        for id in ["A", "desk_1-a:b@c.d+e", "123456789012345678"] {
            assert_eq!(check_operator_id(id.as_bytes()), Ok(()), "{id}");
        }
        for id in ["", "two words", "a,b", "1234567890123456789"] {
            assert!(check_operator_id(id.as_bytes()).is_err(), "{id}");
        }
    }

    #[test]
    fn a_location_is_a_country_and_in_canada_a_province_too() {
        assert!(COUNTRIES.split_whitespace().is_sorted());
        assert_eq!(COUNTRIES.len(), 249 * 3);
        for location in ["AD", "GB", "US,IL", "CA,QC", "ZW"] {
            assert_eq!(check_location(location.as_bytes()), Ok(()), "{location}");
        }
        for location in ["", "CA", "UK", "us", "USA", "US,", "US,il", "US-IL"] {
            assert!(check_location(location.as_bytes()).is_err(), "{location}");
        }
    }
}
