//! An LDAP search as a source.

use super::{FULL_FEED, Feed};
use crate::support::assert_contains;
use crate::support::servers::ldap_relay::LdapRelay;
use crate::support::servers::tcp_relay::{Fault, TcpRelay};
use crate::support::servers::{LdapServer, OpenLdap, SUFFIX, Server};

fn search(feed: &Feed, params: &str, attributes: &str) {
    let source = format!(
        "connection = 'hr'\nbase = 'ou=people,{SUFFIX}'\nfilter = '(uid=*)'\nattributes = {attributes}"
    );
    feed.site.save_task(
        "hr",
        &format!(
            "{}{params}\n[source]\n{source}",
            FULL_FEED.replace("\"id\"", "'uid'")
        ),
    );
}

fn add_people(server: &OpenLdap, count: usize) {
    server.change(&String::from_iter(
        (0..count).map(|number| OpenLdap::new_entry(&format!("user{number}")) + "\n"),
    ));
}

#[test]
#[ignore = "needs OpenLDAP"]
fn the_columns_are_the_dn_and_the_attributes() {
    let server = OpenLdap::start();
    server.change(&format!(
        "dn: uid=ann,ou=people,{SUFFIX}\nobjectClass: inetOrgPerson\nuid: ann\ncn: Ann\nsn: Lee\nou: Desk\nou: A|B\n"
    ));
    let feed = Feed::new(&server.connection());
    search(
        &feed,
        "groupscolumn = 'ou'\nlastnamecolumn = 'SN'",
        "['uid', 'SN', 'ou', 'jobTitel']",
    );
    let run = feed.assert_reads(1);
    assert_eq!(
        feed.input(&run),
        [
            "dn,uid,SN,ou,jobTitel",
            r#""uid=ann,ou=people,dc=example,dc=org",ann,Lee,"Desk|""A|B""","#
        ]
    );
    assert_contains(&run.run["warnings"], &["No entry has 'jobTitel'"]);
    feed.site.record("groups", "name", "A|B");

    search(&feed, "", "['uid', 'createTimestamp']");
    let row = feed.input(&feed.assert_reads(1)).remove(1);
    chrono::DateTime::parse_from_rfc3339(row.rsplit(',').next().unwrap()).unwrap();
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_search_that_is_cut_short_archives_nobody() {
    let server = OpenLdap::start();
    add_people(&server, 520);
    let feed = Feed::new(&server.connection());
    search(&feed, "", "['uid']");
    feed.assert_reads(520);

    feed.connect(&server.connection_as("limited", server.port()));
    feed.assert_fails(&["SOURCE_REFUSED", "Raise the limit"]);
    let relay = TcpRelay::to(server.port());
    relay.set(Fault::CutAfter(20_000));
    feed.connect(&server.connection_as("sync", relay.port));
    feed.assert_fails(&["SOURCE_UNREACHABLE"]);

    feed.connect(&server.connection());
    server.change(&format!(
        "dn: ou=far,ou=people,{SUFFIX}\nobjectClass: referral\nobjectClass: extensibleObject\nou: far\n\
         ref: ldap://far.invalid/ou=far,ou=people,{SUFFIX}\n"
    ));
    feed.assert_fails(&["SOURCE_REFUSED", "another server", "far.invalid"]);
    feed.assert_nobody_is_archived(520);
}

#[test]
#[ignore = "needs OpenLDAP"]
fn an_attribute_that_comes_in_ranges_is_read_whole() {
    let server = OpenLdap::start();
    let members = Vec::from_iter((0..20).map(|number| format!("uid=user{number}")));
    server.change(&format!(
        "dn: cn=all,ou=groups,{SUFFIX}\nobjectClass: groupOfNames\nmember: {}\n",
        members.join("\nmember: ")
    ));
    let relay = LdapRelay::to(server.port());
    relay.behaviour.lock().unwrap().range_size = Some(7);
    let feed = Feed::new(&format!(
        "{}plain = true",
        server.connection_as("sync", relay.port)
    ));
    let source =
        format!("connection = 'hr'\nbase = 'cn=all,ou=groups,{SUFFIX}'\nattributes = ['member']");
    feed.site.save_task(
        "hr",
        &format!("executor = 'users'\nparams.identifiercolumn = 'dn'\n[source]\n{source}"),
    );
    assert_contains(&feed.input(&feed.run())[1], &[&members.join("|")]);
}

mod active_directory_once {
    use super::*;
    use crate::support::servers::ActiveDirectory;

    #[test]
    #[ignore = "needs Samba"]
    fn guids_and_sids_are_text_and_the_whole_domain_can_be_searched() {
        let domain = ActiveDirectory::start();
        domain.add_account("ann");
        let feed = Feed::new(&domain.connection());
        let source = "connection = 'hr'\nbase = 'DC=ad,DC=example,DC=org'\n\
                      filter = '(|(sAMAccountName=ann)(cn=Administrators))'\nattributes = ['objectGUID', 'objectSid']";
        feed.site.save_task(
            "hr",
            &format!(
                "executor = 'users'\nparams.identifiercolumn = 'objectGUID'\n[source]\n{source}"
            ),
        );
        let run = feed.run();
        assert_contains(feed.input(&run).concat(), &[",S-1-5-32-544", ",S-1-5-21-"]);
        let keys = run.items.iter().map(|item| item["key"].as_str().unwrap());
        let names =
            keys.map(|guid| domain.search(&format!("<GUID={guid}>"), "(cn=*)")[0].get("cn"));
        assert_eq!(
            std::collections::BTreeSet::from_iter(names),
            ["Administrators", "ann"].map(String::from).into()
        );
    }
}
