//! Advice works when it is pasted: each flag that a message gives with a value ends that complaint.

use crate::sandbox::Sandbox;

/// The flags with values in a message, as a shell would be given them. Repeats of one flag belong together.
fn suggestions(message: &str) -> Vec<String> {
    const SWITCHES: [&str; 3] = ["--no-header", "--header", "--tidy"];
    /// After a flag that is only named, the sentence goes on with one of these.
    const PROSE: [&str; 13] = [
        "overrides",
        "override",
        "or",
        "and",
        "changes",
        "replaces",
        "names",
        "reads",
        "says",
        "say",
        "splits",
        "asks",
        "can",
    ];
    let (mut found, mut rest) = (Vec::<String>::new(), message);
    while let Some(start) =
        rest.match_indices("--").map(|(at, _)| at).find(|&at| rest[at + 2..].starts_with(char::is_alphabetic))
    {
        let follows_flag = start == 1 && !found.is_empty();
        rest = &rest[start..];
        let name = rest.find(|symbol: char| symbol != '-' && !symbol.is_alphabetic()).unwrap_or(rest.len());
        let mut quote = None;
        let ends_value = |symbol: char| {
            match quote {
                None if "'\"".contains(symbol) => quote = Some(symbol),
                Some(open) if open == symbol => quote = None,
                _ => {}
            }
            quote.is_none() && (symbol.is_whitespace() || symbol == '`')
        };
        let is_switch = SWITCHES.contains(&&rest[..name]);
        let has_value = !is_switch && rest[name..].starts_with([' ', '=']);
        let end = if has_value {
            rest[name + 1..].find(ends_value).map_or(rest.len(), |end| name + 1 + end)
        } else {
            name
        };
        let (flag, value) = (&rest[..end], rest[name..end].trim_start());
        let flag = if value.len() > 1 { flag.trim_end_matches([',', ';']) } else { flag };
        rest = &rest[end..];
        match found.last_mut() {
            Some(last) if follows_flag => *last += &format!(" {flag}"),
            _ if has_value && !PROSE.contains(&value) => found.push(flag.to_owned()),
            _ => {}
        }
    }
    found
}

/// An input, its flags, and the words of the complaint about it.
const COMPLAINTS: &[(&str, &str, &str)] = &[
    ("k;v\n1;2\n", "--delimiter ,", "has no"),
    ("k\tv\n1\t2\n", "--delimiter ,", "has no"),
    ("id§name\n1§Ann\n2§Bo\n", "", "one column"),
    ("id\u{2}name\n1\u{2}Ann\n2\u{2}Bo\n", "", "one column"),
    ("id\\name\n1\\Ann\n2\\Bo\n", "", "one column"),
    ("k, t\n1, a\n", "", "blanks after"),
    ("k\u{1} t\n1\u{1} a\n", "", "blanks after"),
    ("k\tt\n1\t\"Go\n2\tx\n3\t5\"\n", "", "look like a record"),
    ("k,t\n1,\"Go\" now\n", "", "closing quote"),
    ("k,t\n1,\"open\n", "", "not closed"),
    ("k,t\n1,5\" nail\n", "--format rfc4180", "inside an unquoted"),
    ("k,v\n1,\\N\n3,4\n", "--escape '\\'", "turns `\\N`"),
    ("# x,y\n1,2\n", "", "from the remark"),
    ("k,v\n1,2\n# remark\n3,4\n", "", "not 2"),
    ("k,v\na,2\nMade by\nthe bank\n", "", "not 2"),
    ("k,v\nx\na,2\nMade by\nthe bank\n", "--drop-lines 2", "not 2"),
    ("k,v\n1,2\nPage\n3,4\n", "", "not 2"),
    ("a,b\n1,2\n3,4,5\n6,7,8\n", "", "not 2"),
    ("k\n1\n2,3\n4\n", "", "not 1"),
    ("k,,v\n1,2\n3,4\n", "", "the header has"),
    ("k,v\n1,2,3\n4,5,6\n", "", "the header has"),
    ("k,v\n1,2\n(1 row)\n", "", "footer"),
    ("k,v\n1,x\n", "--type v=int8", "not a valid"),
    ("k,it's a v\n1,2\n3,4.5\n", "--infer-rows 1", "not a valid"),
    ("k,zip code\na,50590\nb,01300\n", "", "leading zero"),
    ("k,v\na,01.5\nb,2\n", "", "leading zero"),
    ("k,v\na,-\nb,-\nc,-\nd,4\ne,NA\n", "", "stays text"),
    ("k,v\na,--\nb,4\n", "", "stays text"),
    ("k,v\na,?\nb,4\nc,x\n", "--null x", "stays text"),
    ("k,at\na,0000-00-00 00:00:00\nb,2031-03-14 08:00:00\n", "", "stays text"),
    ("k,at\na,2031-03-14 08:00:00 PDT\n", "", "stays text"),
    ("k,at\na,2031-03-14 08:00:00 PDT\nb,2031-01-14 08:00:00 PST\n", "", "stays text"),
    ("k,day\na,3/14/31\nb,3/25/31\n", "", "century"),
    ("k,day\na,01.02.31 08:30\n", "", "century"),
    ("k,day\na,14-Mar-31\n", "", "century"),
    ("k,day\na,02/06/2031\n", "", "may be first"),
    ("k,v\na,\"1,234\"\n", "", "two readings"),
    ("k,v\na,123456789012345678901234\n", "", "64-bit"),
    ("k,v\na,98765432109876543.21\nb,0.125\n", "", "drops"),
    ("k,v\na,12345E107\nb,5\n", "", "among integers"),
    ("k\tv\na\t1.234\nb\t987\n", "", "decimal point"),
    ("k;v\na;1.234\nb;987\n", "", "decimal point"),
    ("parts,price\n\"3,7\",4.5\n5,5.25\n", "", "lists"),
];

#[test]
fn pasted_advice_ends_the_complaint() {
    for &(input, flags, complaint) in COMPLAINTS {
        let sandbox = Sandbox::with_input(input);
        let run = |flags: &str| sandbox.run(&format!("parparaw convert in.csv -o out.arrow {flags}"));
        let said = run(flags).says(complaint).stderr;
        // An error's help is on the lines that follow it.
        let message =
            said[..said.find(complaint).unwrap()].rfind('\n').map_or(&*said, |end| &said[end + 1..]);
        let message = if message.starts_with("note") { message.lines().next().unwrap() } else { message };
        let suggestions = suggestions(message);
        assert!(!suggestions.is_empty(), "no advice in {message}");
        for suggestion in suggestions {
            let name = suggestion.split([' ', '=']).next().unwrap();
            let advised = run(&if flags.starts_with(name) {
                suggestion.clone()
            } else {
                format!("{flags} {suggestion}")
            });
            let left = advised.succeeds().stderr;
            // What was skipped is told with its reason.
            let is_gone = left.lines().all(|line| !line.contains(complaint) || line.contains("--rejects"));
            assert!(is_gone, "{message}\nwith {suggestion}:\n{left}");
        }
    }
}
