//! Names in scripts that the embedded fonts lack.

use std::io::Write;
use std::path::PathBuf;

use prorata::Server;
use prorata_testkit::Engine;

use super::*;

/// Where Debian's `fonts-noto-cjk` and `fonts-noto-core` put them.
const FONTS: [&str; 3] = [
    "/usr/share/fonts/opentype/noto/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/truetype/noto/NotoSansArabic-Regular.ttf",
    "/usr/share/fonts/truetype/noto/NotoSansThai-Regular.ttf",
];

const ARABIC: &str = "شركة النور للتجارة (دبي) 2027";

async fn invoice_in_five_scripts(rig: &Rig) -> (Shop, Value) {
    let shop = german_shop(rig, ADDED).await;
    let address = format!("北京市朝阳区\n서울특별시 중구\n{ARABIC}\nบริษัท น้ำดื่ม จำกัด");
    let buyer = json!({ "name": "株式会社さくら", "address": address, "country": "DE" });

    let invoice = last_invoice(&subscribed(&shop, buyer, json!({ "plan": "basic" })).await).await;
    (shop, invoice.json)
}

#[tokio::test(flavor = "multi_thread")]
async fn letters_that_no_font_has_are_marked_on_the_page_kept_in_the_xml_and_warned_of() {
    let rig = Rig::start(Engine::Sqlite).await;
    let (shop, invoice) = invoice_in_five_scripts(&rig).await;

    let filing = below(&shop, &invoice, "filing").await;
    filing.has(json!({ "e_invoice": true, "shortcomings": [{ "code": "missing_glyph" }] })).says("--font");
    below(&shop, &invoice, "xml").await.says("株式会社さくら").says(ARABIC);

    assert_holds(&printed(&shop, &invoice).await, &[&"\u{fffd}".repeat(7)]);
    keep_sample("missing-glyphs.pdf", &below(&shop, &invoice, "pdf").await.bytes);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_operators_fonts_print_chinese_japanese_korean_arabic_and_thai() {
    if !FONTS.iter().all(|font| PathBuf::from(font).exists()) {
        assert!(std::env::var_os("CI").is_none(), "CI needs the Noto fonts");
        // Not `eprintln!`, whose output a passing test hides.
        writeln!(std::io::stderr(), "\nThe Noto fonts were not found, so a test of fallback fonts is skipped.").ok();
        return;
    }

    let fonts = [format!("{}#2", FONTS[0]), FONTS[1].to_owned(), FONTS[2].to_owned()];
    let rig = Rig::start_with(Engine::Sqlite, |options| options.fonts = fonts.map(PathBuf::from).into()).await;
    let (shop, invoice) = invoice_in_five_scripts(&rig).await;

    below(&shop, &invoice, "filing").await.has(json!({ "shortcomings": [] }));

    // The text is read from left to right, so Arabic that is set in its own direction comes out backwards.
    let text = printed(&shop, &invoice).await;
    assert_holds(&text, &["株式会社さくら", "北京市朝阳区", "서울특별시", "น้ำ"]);
    assert!(text.find("2027 ").is_some() && text.find('ل') < text.find('ش') && !text.contains('\u{fffd}'), "{text}");

    let pdf = below(&shop, &invoice, "pdf").await.bytes;
    assert!(pdf.len() < 200_000, "only the letters that are used are embedded");
    keep_sample("five-scripts.pdf", &pdf);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_does_not_start_with_a_font_that_it_cannot_use() {
    let rig = Rig::start(Engine::Sqlite).await;

    for (font, why) in [("no-such-font.ttf", "cannot be read"), ("Cargo.toml", "is no TrueType or OpenType font")] {
        let mut options = rig.options.clone();
        options.fonts = vec![font.into()];

        let refusal = Server::start(options).await.err().unwrap().to_string();
        assert!(refusal.contains(font) && refusal.contains(why), "{refusal}");
    }
}
