//! A list of people, as it is pasted into a form.

use std::collections::HashSet;

use prorata_domain::Invalid;
use prorata_domain::input::{self, ExternalId};
use prorata_domain::seat::Occupant;

const MOST_PASTED: usize = 2000;

/// Reads ids and emails as people paste them: from a column, from a mail client's `Name <email>`, or with commas.
pub(super) fn read_list(pasted: &str) -> Result<Vec<Occupant>, Invalid> {
    let mut seen = HashSet::new();
    let mut occupants = Vec::new();

    for (name, id) in pasted.lines().flat_map(entries) {
        let mut occupant = Occupant::new(ExternalId::parse("an entry", id)?);
        occupant.name = input::label("a name", Some(name))?;
        occupant.email = input::email("", Some(id)).ok().flatten();

        occupants.extend(seen.insert(occupant.user.clone()).then_some(occupant));
    }
    match occupants.len() {
        1..=MOST_PASTED => Ok(occupants),
        _ => Err(Invalid::new("the list", format!("takes 1 to {MOST_PASTED} people at a time"))),
    }
}

/// The names and ids on one line.
fn entries(line: &str) -> Vec<(&str, &str)> {
    const BETWEEN: [char; 3] = [',', ';', '\t'];
    let bare =
        |text| str::trim_matches(text, |c: char| c.is_whitespace() || BETWEEN.contains(&c) || "\"\u{feff}".contains(c));
    let mut found = Vec::new();
    let mut quoted = false;
    let mut name = "";
    let cells = line.split(|c| {
        quoted ^= c == '"';
        !quoted && BETWEEN.contains(&c)
    });
    for cell in cells.map(bare).filter(|cell| !cell.is_empty()) {
        match cell.strip_suffix('>').and_then(|rest| rest.rsplit_once('<')).filter(|(_, address)| address.contains('@'))
        {
            Some((name, address)) => found.push((bare(name), address)),
            None if cell.split_whitespace().all(|word| word.contains('@')) => {
                found.extend(cell.split_whitespace().map(|address| (std::mem::take(&mut name), address)))
            }
            // Beside an address, any other cell is its owner's name.
            None if line.contains('@') => match found.last_mut() {
                Some(("", _)) if line.matches('@').count() == 1 => found[0].0 = cell,
                _ => name = cell,
            },
            None => found.push(("", cell)),
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::read_list;

    #[test]
    fn a_list_is_read_however_it_was_pasted() {
        let pasted = "a@x.test, b@x.test c@x.test\r\n\"Last, First\" <d@x.test>; Other <e@x.test>\nName\tf@x.test\ng@x.test\tAfter\n\nuser-7,user-8\na@x.test";
        let read: Vec<_> = read_list(pasted)
            .unwrap()
            .iter()
            .map(|it| format!("{}|{}", it.user, it.name.as_deref().unwrap_or("")))
            .collect();
        assert_eq!(
            read,
            [
                "a@x.test|",
                "b@x.test|",
                "c@x.test|",
                "d@x.test|Last, First",
                "e@x.test|Other",
                "f@x.test|Name",
                "g@x.test|After",
                "user-7|",
                "user-8|"
            ]
        );
    }
}
