//! Lists of members, from the directories that companies keep them in.

use prorata_domain::import::{FindingKind, ImportRequest};
use prorata_tables::Table;
use prorata_testkit::{Engine, Rig, scenarios};

use super::Desk;

const SLACK: &str = "username,email,status,billing-active,has-2fa,userid,fullname
ana,ana@example.org,Workspace Admin,1,1,U1,Ana
ben,ben@example.org,Member,0,0,U2,Ben
cy,cy@example.org,Deactivated,0,0,U3,Cy
deploys,,Bot,0,0,B4,Deploys
";
const GOOGLE: &str =
    "First Name [Required],Last Name [Required],Email Address [Required],Org Unit Path [Required],Status [READ ONLY]
Ana,A,ana@example.org,/,Active
Ben,B,ben@example.org,/Sales,Active
Cy,C,cy@example.org,/,Archived
";
const MICROSOFT: &str = "Display name,User principal name,Block credential,Licenses,Country/Region
Ana,ana@example.org,False,Some Suite,Norway
Ben,ben@example.org,False,,
Cy,cy@example.org,True,Some Suite,
";

fn subscription(seats: u32) -> String {
    format!("customer,plan,interval,seats,period_end\nacme,crew,month,{seats},2027-05-01\n")
}

async fn seated(desk: &Desk<'_>) -> Vec<String> {
    desk.rows(Table::Seats).await.iter().map(|seat| seat["email"].as_str().unwrap().to_owned()).collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn only_present_members_are_seated_and_only_for_a_customer_that_is_named() {
    let rig = Rig::start(Engine::Sqlite).await;

    for list in [SLACK, GOOGLE, MICROSOFT] {
        let (header, rows) = list.split_once('\n').unwrap();
        let with_column = rows.lines().fold(format!("customer,{header}\n"), |all, row| format!("{all}acme,{row}\n"));

        for (file, mapping) in [(list, "customer = 'acme'"), (&with_column, "")] {
            let desk = Desk::open(&rig).await;
            desk.import(&subscription(5)).await.written();
            desk.import(list).await.refused("is a list of members, and names no customer");

            desk.import_with(file, mapping).await.written();
            assert_eq!(seated(&desk).await, ["ana@example.org", "ben@example.org"]);
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn somebody_who_has_been_deactivated_since_is_unseated_only_on_request() {
    let rig = Rig::start(Engine::Sqlite).await;
    let desk = Desk::open(&rig).await;
    let list =
        |state| format!("customer,user,email,status\nacme,1,ana@example.org,active\nacme,2,ben@example.org,{state}\n");
    desk.run(&[list("active"), subscription(2)], "", ImportRequest::default()).await.written();

    desk.import(&list("on leave")).await.refused("row 3, status: `on leave` is not known");
    desk.import("customer,user,Left On\nacme,2,2027-04-01\n").await.refused("Left On: is not understood");
    assert_eq!(desk.import(&list("deactivated")).await.named(FindingKind::Differs), ["3 status"]);
    assert_eq!(seated(&desk).await.len(), 2);

    desk.update(&list("deactivated")).await.written();
    assert_eq!(seated(&desk).await, ["ana@example.org"]);
}

scenarios!(a_list_that_is_longer_than_a_batch_is_checked_as_a_whole);

async fn a_list_that_is_longer_than_a_batch_is_checked_as_a_whole(rig: &Rig) {
    let desk = Desk::open(rig).await;
    let members: String = (0..2500).chain([7]).map(|number| format!("acme,u{number}\n")).collect();
    let list = format!("customer,user\n{members}");

    let too_few = desk.run(&[&subscription(2499), &list], "", ImportRequest::default()).await;
    assert_eq!(too_few.named(FindingKind::Problem), ["2501 user"]);

    desk.import(&subscription(2499)).await.written();
    assert_eq!(desk.import(&list).await.named(FindingKind::Problem), ["2501 user"]);

    let said = desk.run(&[&subscription(2500), &list], "", ImportRequest::default().update(true)).await.written();
    assert_eq!((said.summary.seats, said.summary.already_there), (2500, 2));
}
