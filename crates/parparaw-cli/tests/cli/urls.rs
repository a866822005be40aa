//! Reading from web servers and buckets, and each way in which they fail. The Python tests add a real S3 server.
#![cfg(feature = "remote")]

use std::sync::{Condvar, LazyLock, Mutex};
use std::time::Duration;

use crate::archives::{deflated, gzip, zip};
use crate::sandbox::Sandbox;
use crate::server::{Reply, Request, Server};

const SECRET: &str = "hunter2";
const ROWS: usize = 14_000;

/// Several blocks, with a late value that takes a second pass.
static LARGE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let rows = (1..ROWS).map(|row| format!("{row},{}\n", "x".repeat(1000)));
    format!("k,t\n{}0.5,y\n", String::from_iter(rows)).into_bytes()
});

fn large(request: &Request) -> Reply {
    Reply::ranged(request, &LARGE, "1")
}

/// The arguments that read `a.csv` from this server by each scheme, with a secret in each.
fn routes(server: &Server) -> [String; 4] {
    let address = &server.address;
    let bucket = |url: &str, options: &[&str]| {
        options.iter().fold(url.to_owned(), |all, option| format!("{all} --storage-option '{option}'"))
    };
    let endpoint = format!("endpoint=http://{address}");
    let account = format!(
        r#"service_account_key={{"gcs_base_url":"http://{address}","disable_oauth":true,"client_email":"","private_key":"","private_key_id":"{SECRET}"}}"#
    );
    [
        format!("'http://me:{SECRET}@{address}/box/a.csv?token={SECRET}'"),
        bucket("s3://box/a.csv", &[&endpoint, &format!("key={SECRET}"), &format!("secret={SECRET}")]),
        bucket("gs://box/a.csv", &[&account]),
        bucket("az://box/a.csv", &[&endpoint, "account_name=me", &format!("sas_token=sig={SECRET}")]),
    ]
}

/// Each route must fail with these words, with the object's name and with no secret.
#[track_caller]
fn all_refuse(answer: fn(&Request) -> Reply, words: &str) {
    std::thread::scope(|scope| {
        for route in routes(&Server::new(answer)) {
            scope.spawn(move || {
                let outcome = Sandbox::new().refuses(&format!("{route} --storage-option read_timeout=1s"), 1);
                let outcome = outcome.says(words).says("/box/a.csv: ");
                assert!(!outcome.stderr.contains(SECRET), "{}", outcome.stderr);
            });
        }
    });
}

#[test]
fn every_route_fetches_an_object_once_for_all_passes() {
    let sandbox = Sandbox::with_input(&*LARGE);
    let (local, server) = (sandbox.columns("in.csv"), Server::new(large));
    for route in routes(&server) {
        let before = server.sent();
        let outcome = sandbox.run(&format!("parparaw convert {route} -o t.arrow --stats")).succeeds();
        assert!(outcome.stats()["passes"].as_u64().unwrap() > 1);
        assert_eq!(server.sent() - before, LARGE.len(), "{route}");
        assert!(crate::table::columns(&crate::table::arrow(sandbox.open("t.arrow"))) == local);
    }
    let first = &server.requests()[0];
    assert_eq!(first.target(), format!("/box/a.csv?token={SECRET}"));
    assert!(first.head.contains("authorization: Basic bWU6aHVudGVyMg=="));
}

#[test]
fn blocks_are_fetched_side_by_side_and_ahead_of_one_worker() {
    let asked = (Mutex::new(0), Condvar::new());
    let server = Server::new(move |request| {
        // Detection looks at the first block and at the last.
        if request.range.as_ref().is_none_or(|range| range.start == 0 || range.end == LARGE.len()) {
            return large(request);
        }
        let mut count = asked.0.lock().unwrap();
        *count += 1;
        asked.1.notify_all();
        let (_count, wait) =
            asked.1.wait_timeout_while(count, Duration::from_secs(15), |count| *count < 3).unwrap();
        if wait.timed_out() { Reply::new(404, "") } else { large(request) }
    });
    let outcome = Sandbox::new().run(&format!("parparaw count {} --threads 1", routes(&server)[0]));
    assert_eq!(outcome.succeeds().printed(), format!("{ROWS}\n"));
}

#[test]
fn a_server_with_no_ranges_is_read_once_as_a_pipe() {
    let server = Server::new(|request| match request.target() {
        "/a.zip" => Reply::new(200, zip([deflated("a.csv", b"k\n1\n")])),
        "/b.gz" => Reply::new(200, gzip(b"k\n2\n")),
        "/empty" => Reply::new(200, ""),
        "/moved" => Reply::new(302, "").with("location", "/b.gz"),
        _ => Reply::new(200, &**LARGE),
    });
    let (sandbox, root) = (Sandbox::new(), format!("http://{}", server.address));
    let outcome = sandbox.run(&format!("parparaw convert {root}/a.csv -o t.arrow --stats")).succeeds();
    assert_eq!((outcome.stats()["records"].as_u64(), server.sent()), (Some(ROWS as u64), LARGE.len()));
    assert_eq!(sandbox.columns(&format!("{root}/a.zip")), ["k: Int64 = 1"]);
    assert_eq!(sandbox.columns(&format!("{root}/empty {root}/moved {root}/a.zip")), ["k: Int64 = 2|1"]);
}

#[test]
fn secrets_stay_out_of_notes_columns_and_rejects() {
    let archive = zip([deflated("a.csv", b"k;v\n1;2\n3\n5;6\n"), deflated("b.csv", b"")]);
    let (server, sandbox) =
        (Server::new(move |request| Reply::ranged(request, &archive, "1")), Sandbox::new());
    for route in routes(&server) {
        let arguments = format!("{route} --filename f --on-error skip --rejects bad");
        let files = sandbox.columns(&arguments).remove(2);
        let notes = sandbox.run(&format!("parparaw validate {arguments}")).succeeds().stderr;
        for told in [files, notes, sandbox.text("bad")] {
            assert!(told.contains("box/a.csv/a.csv") && !told.contains(SECRET), "{told}");
        }
    }
    for wrong in [
        format!("s3://me:{SECRET}/x@box/a.csv"),
        format!("'az://box/a.csv?sig={SECRET}'"),
        format!("ftp://me:{SECRET}@{}/a.csv", server.address),
        format!("{} --storage-option pasword={SECRET}", routes(&server)[1]),
        format!("{} --storage-option 'token={SECRET}\n'", routes(&server)[1]),
        format!("{} --storage-option endpoint={SECRET}", routes(&server)[1]),
    ] {
        assert!(!sandbox.refuses(&wrong, 2).stderr.contains(SECRET), "{wrong}");
    }
    let to_bucket = sandbox.run(&format!("parparaw convert bad -o 'az://box/a.parquet?sig={SECRET}'"));
    assert!(!to_bucket.fails(2).says("the output is a URL").stderr.contains(SECRET));
    let unreadable = format!("{} --storage-option read_timeout={SECRET}", routes(&server)[0]);
    assert!(!sandbox.refuses(&unreadable, 1).stderr.contains(SECRET));
}

#[test]
fn a_prefix_is_a_folder_in_every_kind_of_bucket() {
    let objects = [("d/n=2/a.csv", "k\n4\n"), ("d/n=1/a.csv", "k\n3\n"), ("d/_SUCCESS", "done")];
    let server = Server::new(move |request| {
        let listed = |entry: fn(&str) -> String| String::from_iter(objects.map(|(key, _)| entry(key)));
        let target = request.target().replace("%2F", "/").replace("%3D", "=").replace("%2E", ".");
        if target.contains("comp=list") {
            let blobs = listed(|key| {
                let time = "<Last-Modified>Fri, 14 Mar 2031 08:00:00 GMT</Last-Modified>";
                let facts =
                    "<Etag>1</Etag><Content-Length>4</Content-Length><Content-Type>text/csv</Content-Type>";
                format!("<Blob><Name>{key}</Name><Properties>{time}{facts}</Properties></Blob>")
            });
            Reply::new(200, format!("<EnumerationResults><Blobs>{blobs}</Blobs></EnumerationResults>"))
        } else if target.contains("list-type=2") {
            let contents = listed(|key| {
                let time = "<LastModified>2031-03-14T08:00:00Z</LastModified>";
                format!("<Contents><Key>{key}</Key><Size>4</Size>{time}<ETag>\"1\"</ETag></Contents>")
            });
            Reply::new(200, format!("<ListBucketResult>{contents}</ListBucketResult>"))
        } else {
            let object = objects.iter().find(|(key, _)| target.contains(key));
            object.map_or(Reply::new(404, ""), |(_, text)| Reply::ranged(request, text.as_bytes(), "1"))
        }
    });
    for route in &routes(&server)[1..] {
        let columns = Sandbox::new().columns(&route.replace("/a.csv", "/d"));
        assert_eq!(columns, ["k: Int64 = 3|4", "n: Int64 = 1|2"], "{route}");
    }
}

#[test]
fn passing_faults_are_retried() {
    for route in 0..4 {
        let server = Server::new(|request| match request.number {
            0 | 4 => Reply::new(503, ""),
            1..=3 => large(request).cut_at(1000),
            _ => large(request),
        });
        let outcome = Sandbox::new().run(&format!("parparaw count {}", routes(&server)[route]));
        assert_eq!(outcome.succeeds().printed(), format!("{ROWS}\n"));
    }
}

#[test]
fn a_download_that_gets_on_is_not_given_up() {
    let server = Server::new(|request| large(request).cut_at(400_000));
    let outcome = Sandbox::new().run(&format!("parparaw count {}", routes(&server)[0]));
    assert_eq!(outcome.succeeds().printed(), format!("{ROWS}\n"));
}

#[test]
fn a_setting_that_no_request_can_hold_is_refused() {
    let server = Server::new(large);
    let ([_, s3, gs, _], address) = (routes(&server), &server.address);
    for (route, option, words) in [
        (&s3, format!("aws_endpoint_url_s3={address}"), "not a valid URL"),
        (&gs, format!("base_url={address}"), "not a valid URL"),
        (&gs, "bearer_token=dummy\n".to_owned(), "holds a line end"),
    ] {
        Sandbox::new().refuses(&format!("{route} --storage-option '{option}'"), 2).says(words);
    }
    assert!(server.requests().is_empty());
}

#[test]
fn a_missing_object_and_a_refused_login_are_named() {
    all_refuse(|request| Reply::new(404, &*request.head), "no such object");
    all_refuse(|request| Reply::new(403, &*request.head), "refused access (403 Forbidden)");
    all_refuse(|request| Reply::new(400, &*request.head), "answered 400");
}

#[test]
fn a_server_that_keeps_failing_is_given_up() {
    all_refuse(|request| Reply::new(500, &*request.head), "answered 500");
}

#[test]
fn a_server_that_stalls_is_given_up() {
    all_refuse(|request| large(request).cut_at(0).stalling(), "stalled");
}

#[test]
fn a_reply_that_is_cut_short_is_an_error() {
    all_refuse(
        |request| large(request).cut_at(if request.is_past_the_start() { 0 } else { usize::MAX }),
        "short",
    );
    let server = Server::new(|_| Reply::new(200, "k\n1\n2\n").cut_at(4));
    Sandbox::new().refuses(&routes(&server)[0], 1).says("cut its reply short");
}

#[test]
fn an_object_that_changes_is_an_error() {
    all_refuse(|it| Reply::ranged(it, &LARGE, if it.is_past_the_start() { "2" } else { "1" }), "changed");
    all_refuse(|it| Reply::ranged(it, &LARGE[usize::from(it.is_past_the_start())..], "1"), "changed");
}

#[test]
fn a_reply_with_the_wrong_bytes_is_an_error() {
    let server = Server::new(|request| large(&Request { range: Some(0..1 << 20), ..request.clone() }));
    Sandbox::new().refuses(&routes(&server)[0], 1).says("other bytes than were asked for");
}
