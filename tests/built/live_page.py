"""Press the live page's buttons, and read what it shows."""

from playwright.sync_api import expect

READING = """name => {
    const text = selector => document.querySelector(selector).textContent;
    const all = ["rate", "notch", "heart", "reason"].map(id => [id, text(`#${id}`)]);
    return /^\\d/.test(text(`output#${name}`)) && Object.fromEntries(all);
}"""


def button(page, name):
    return page.get_by_role("group", name="Signal").get_by_role("button", name=name)


def press(page, name):
    expect(button(page, name)).to_be_enabled()
    button(page, name).press("Enter")


def reading(page, name="rate", timeout=None):
    """All that is shown once `name` is a number, at one instant."""
    return page.wait_for_function(READING, arg=name, timeout=timeout).json_value()


def shown(page, name="rate", timeout=None):
    return float(reading(page, name, timeout)[name])


def finished(page):
    expect(page.locator("#status")).to_contain_text("Finished")
    return page.locator("#status").inner_text()
