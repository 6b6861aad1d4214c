//! Groups and their members, on OpenLDAP.

use serde_json::json;

use super::{ANN, BO, Setup, code, crowd, item};
use crate::support::servers::{LdapServer, OpenLdap, SUFFIX, Server};
use crate::support::{assert_contains, text};

#[test]
#[ignore = "needs OpenLDAP"]
fn a_group_is_renamed_in_place_and_emptied_when_its_record_goes() {
    let setup = Setup::<OpenLdap>::new();
    setup.staff(&[ANN, BO]);
    setup.run();
    let entry = |name: &str| {
        setup
            .server
            .search(SUFFIX, &format!("(cn={name})"))
            .remove(0)
    };
    let before = entry("Ops");
    assert_eq!(
        before.all("member").len(),
        2,
        "the placeholder is still there"
    );
    let [desk, ops] =
        ["Desk", "Ops"].map(|name| setup.site.record("groups", "name", name)["id"].clone());
    setup
        .site
        .load(json!({"groups": [{"id": desk, "name": "Ops"}, {"id": ops, "name": "Desk"}]}));
    assert_eq!(setup.push().exit, 0);
    assert_eq!(entry("Desk").get("entryUUID"), before.get("entryUUID"));
    setup.assert_groups(json!({"Desk": ["ann", "bo"], "Ops": ["ann"]}));

    let memberships = setup
        .site
        .records("memberships")
        .into_iter()
        .filter(|each| each["group"] == desk);
    let ended = Vec::from_iter(
        memberships.map(|each| json!({"group": desk, "user": each["user"], "status": "deleted"})),
    );
    setup.site.load(json!({"memberships": ended}));
    setup
        .site
        .load(json!({"groups": [{"id": desk, "status": "deleted"}]}));
    assert_eq!(code(&setup.push(), "Ops"), "REMOVED");
    setup.assert_groups(json!({"Desk": ["ann", "bo"], "Ops": []}));
    setup.assert_nothing_to_change();
    let key = format!(
        "{}:{}",
        desk.as_str().unwrap(),
        text(&setup.site.record("users", "username", "ann"), "id")
    );
    let history = setup
        .site
        .json(&["directory", "history", "memberships", &key]);
    assert_eq!(
        history.last().unwrap()["before"],
        json!({"group": "Ops", "member": "ann"})
    );
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_group_that_exists_is_adopted_only_under_matchby() {
    let setup = Setup::<OpenLdap>::new();
    setup.server.change(&format!(
        "dn: cn=ops,ou=groups,{SUFFIX}\nobjectClass: groupOfNames\nmember: cn=sync,{SUFFIX}\n"
    ));
    setup.staff(&[BO.replace(";1", "")]);
    assert_eq!(code(&setup.push(), "Ops"), "ERROR");
    let stranger = format!("cn=sync,{SUFFIX}");
    setup.assert_groups(json!({"ops": [stranger]}));
    setup.define("matchby = 'uid'", "");
    assert_eq!(code(&setup.push(), "Ops"), "UPDATED");
    setup.assert_groups(json!({"Ops": ["bo", stranger]}));
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_refused_member_fails_a_group_only_if_they_should_have_left_it() {
    let rule = |login: &str, access: &str| {
        format!("access to attrs=member val=\"uid={login},ou=people,{SUFFIX}\" by * {access}")
    };
    let setup = Setup::with(OpenLdap::with(&[
        &rule("user3", "read"),
        &rule("user5", "=arscxd"),
    ]));
    setup.staff(&crowd(8, "All"));
    let run = setup.run();
    assert_eq!((run.exit, code(&run, "All")), (0, "CREATED"));
    assert_contains(
        &item(&run, "All")["warnings"],
        &["add the member 'user3'", "insufficient access"],
    );
    assert_contains(&run.run["warnings"], &["group 'All'"]);
    assert_eq!(setup.server.groups().unwrap()["All"].len(), 7);

    setup.staff(&crowd(8, ""));
    let run = setup.run();
    assert_eq!(code(&run, "All"), "ERROR");
    assert_contains(
        &item(&run, "All")["message"],
        &["remove the member 'user5'"],
    );
    assert_eq!(item(&run, "All")["changes"].as_array().unwrap().len(), 6);
    setup.assert_groups(json!({"All": ["user5"]}));
}

#[test]
#[ignore = "needs OpenLDAP"]
fn members_in_ranges_are_all_read_and_only_the_new_one_is_sent() {
    let setup = Setup::<OpenLdap>::new();
    let relay = setup.connect_through_relay();
    relay.behaviour.lock().unwrap().range_size = Some(7);
    let mut people = crowd(30, "All");
    people.push("99;late".to_owned());
    setup.staff(&people);
    assert_eq!(setup.run().exit, 0);
    setup.assert_nothing_to_change();

    people[30] += ";;;All";
    setup.staff(&people);
    relay.take_writes();
    assert_eq!(
        item(&setup.push(), "All")["message"],
        "Updated the group: 1 member added"
    );
    let sizes = relay.take_writes();
    assert!(matches!(sizes[..], [..120]), "{sizes:?}");

    setup.staff(&crowd(30, ""));
    assert_contains(
        &setup.run().run["error"],
        &["GUARD", "31 of 31 linked accounts"],
    );
    relay.behaviour.lock().unwrap().hides_later_ranges = true;
    setup
        .run()
        .assert_failed(&["TARGET_INCOMPLETE", "only the first 7 values of member"]);
    assert_eq!(relay.take_writes().len(), 0);
}

#[test]
#[ignore = "needs OpenLDAP"]
fn members_are_right_after_a_cut_at_any_write_of_a_run_that_passes_a_name_on() {
    for answers in 0.. {
        let setup = Setup::<OpenLdap>::new();
        let relay = setup.connect_through_relay();
        setup.staff(&[ANN, BO]);
        setup.run();
        setup.staff(&["1;anna;Lee;Clerk;Ops", BO, "3;ann;New;Clerk;Ops"]);
        relay.behaviour.lock().unwrap().answers_before_cut = Some(answers);
        if setup.run().exit == 0 {
            return assert!(answers > 3, "the run has sent only {answers} writes");
        }
        assert_eq!(setup.run().exit, 0);
        setup.assert_groups(json!({"Desk": [], "Ops": ["ann", "anna", "bo"]}));
    }
}

#[test]
#[ignore = "needs OpenLDAP"]
fn no_old_name_stays_in_a_group_when_an_account_is_renamed_again_after_a_cut() {
    let setup = Setup::<OpenLdap>::new();
    let relay = setup.connect_through_relay();
    setup.staff(&[ANN]);
    setup.run();
    for name in ["anna", "annie"] {
        setup.staff(&[format!("1;{name};Lee;Clerk;Desk|Ops")]);
        relay.behaviour.lock().unwrap().answers_before_cut = Some(0);
        setup.run().assert_failed(&["TARGET_UNREACHABLE"]);
    }
    assert_eq!(setup.run().exit, 0);
    setup.assert_groups(json!({"Desk": ["annie"], "Ops": ["annie"]}));
}

#[test]
#[ignore = "needs OpenLDAP"]
fn undoing_renames_corrects_the_groups_and_managers_that_refer_to_them() {
    let setup = Setup::<OpenLdap>::new();
    setup.staff(&[ANN, BO, "3;cy;Oz;Clerk;Desk;2", "4;di;Wu;Clerk;;1"]);
    setup.run();
    let before = setup.server.state();
    setup.staff(&[
        "1;bo;Lee;Clerk;Desk|Ops",
        "2;cy;Ek;Driver;Ops;1",
        "3;ann;Oz;Clerk;Desk;2",
        "4;di;Wu;Clerk;;1",
    ]);
    let renamed = setup.push();
    assert_eq!(setup.undo(&renamed).exit, 0);
    assert_eq!(setup.server.state(), before);
}

#[test]
#[ignore = "needs OpenLDAP"]
fn an_account_that_was_moved_or_deleted_by_hand_leaves_no_member_for_a_namesake_to_inherit() {
    let setup = Setup::<OpenLdap>::new();
    setup.staff(&[ANN, BO, "3;cy;Oz;Clerk;Ops"]);
    setup.run();
    setup.server.change(&format!(
        "dn: ou=north,ou=people,{SUFFIX}\nobjectClass: organizationalUnit\n"
    ));
    setup.server.change(&format!(
        "dn: uid=ann,ou=people,{SUFFIX}\nchangetype: modrdn\nnewrdn: uid=ann\ndeleteoldrdn: 1\nnewsuperior: ou=north,ou=people,{SUFFIX}\n"
    ));
    setup.server.delete("cy");
    let unknown = format!("uid=di,ou=people,{SUFFIX}");
    setup.server.change(&format!(
        "dn: cn=Ops,ou=groups,{SUFFIX}\nchangetype: modify\nadd: member\nmember: {unknown}\n"
    ));
    setup.staff(&[ANN, BO, "4;di;Wu;Clerk;Desk"]);
    assert_eq!(setup.push().exit, 0);
    setup.assert_groups(json!({"Desk": ["ann", "di"], "Ops": ["ann", "bo"]}));
    assert_eq!(setup.account("bo").manager, "ann");
    setup.assert_nothing_to_change();
}

#[test]
#[ignore = "needs OpenLDAP"]
fn a_group_is_adopted_for_a_member_who_must_lose_it() {
    let setup = Setup::<OpenLdap>::new();
    setup.server.add_account("bo");
    setup.server.change(&format!("dn: cn=Ops,ou=groups,{SUFFIX}\nobjectClass: groupOfNames\nmember: uid=bo,ou=people,{SUFFIX}\n"));
    setup.define("matchby = 'uid'", "");
    setup.staff(&["2;bo;Ek;Driver;Ops;;suspended"]);
    assert_eq!(setup.push().exit, 0);
    setup.assert_groups(json!({"Ops": []}));
}
