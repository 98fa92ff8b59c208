//! An email in its merchant's brand: the same words as HTML, with the logo attached so that nothing is fetched.

use lettre::message::header::{ContentType, ContentTypeErr};
use lettre::message::{Attachment, MultiPart, SinglePart};
use maud::{DOCTYPE, Markup, html};
use prorata_domain::event::Mail;
use prorata_domain::merchant::{Brand, Colour};

const LOGO_ID: &str = "logo";
const USUAL_COLOUR: Colour = Colour::of([0x3f, 0x4f, 0xd0]);

pub(crate) fn branded(mail: &Mail, brand: &Brand) -> Result<MultiPart, ContentTypeErr> {
    let mut dressed = MultiPart::related().singlepart(SinglePart::html(page(mail, brand).into_string()));

    if let Some(logo) = &brand.logo {
        let image =
            Attachment::new_inline(LOGO_ID.to_owned()).body(logo.file().to_vec(), ContentType::parse("image/png")?);
        dressed = dressed.singlepart(image);
    }

    Ok(MultiPart::alternative().singlepart(SinglePart::plain(mail.body.clone())).multipart(dressed))
}

/// Mail programs drop style sheets, so each element has its own style.
fn page(mail: &Mail, brand: &Brand) -> Markup {
    let colour = brand.colour.unwrap_or(USUAL_COLOUR);

    html! {
        (DOCTYPE)
        html lang="en" {
            body style="margin:0;padding:24px 12px;background:#f6f7f9;color:#1a1f2b;font:15px/1.5 system-ui,sans-serif" {
                div style={ "max-width:520px;margin:auto;padding:28px;background:#fff;border-top:4px solid " (colour) } {
                    @if brand.logo.is_some() {
                        img src={ "cid:" (LOGO_ID) } alt=(mail.from_name) style="max-height:40px;max-width:220px";
                    } @else {
                        strong { (mail.from_name) }
                    }

                    @for paragraph in mail.body.trim().split("\n\n") {
                        p { @for (place, text) in paragraph.lines().enumerate() { @if place > 0 { br; } (line(text, colour)) } }
                    }
                }
            }
        }
    }
}

/// Our own links stand on a line by themselves, which nothing that a user has typed does.
fn line(text: &str, colour: Colour) -> Markup {
    let is_link = (text.starts_with("https://") || text.starts_with("http://")) && !text.contains(' ');
    let style = format!("color:{};word-break:break-all", colour.readable_on(Colour::WHITE));

    html! { @if is_link { a href=(text) style=(style) { (text) } } @else { (text) } }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_text_and_an_address_on_its_own_line_becomes_a_link() {
        let body = "Hello <b>https://a.example,\n\nPay here:\nhttps://billing.example/pay/1\n".to_owned();
        let mail =
            Mail { to: String::new(), from_name: "<i>".to_owned(), reply_to: None, subject: String::new(), body };

        let page = page(&mail, &Brand::default()).into_string();

        assert!(page.contains("<strong>&lt;i&gt;</strong><p>Hello &lt;b&gt;https://a.example,</p>"), "{page}");
        assert!(page.contains("Pay here:<br><a href=\"https://billing.example/pay/1\""), "{page}");
    }
}
