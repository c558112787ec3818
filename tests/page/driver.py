"""The web page as a user works it, for the tests and the benchmark."""

from pathlib import Path

from selenium.webdriver.support.wait import WebDriverWait


class Page:
    def __init__(self, browser, url):
        self.browser = browser
        browser.get(url)

    def __getitem__(self, name):
        return self.browser.find_element("id", name)

    def run(self, script, *arguments):
        return self.browser.execute_script(script, *arguments)

    def until(self, condition):
        WebDriverWait(self.browser, 180, 0.05).until(lambda _: self.run(f"return {condition}"))

    def choose(self, *paths):
        self["file"].send_keys("\n".join(str(Path(path).resolve()) for path in paths))

    def outcome(self):
        """The answer, or else the message."""
        self.until("$('working').hidden")
        return " ".join((self["answer"].text or self["message"].text).split())

    def check(self, *paths):
        self.choose(*paths)
        return self.outcome()

    def fill(self, form, **values):
        self.run("for (const one of $(arguments[0])) one.value = arguments[1][one.name] ?? ''", form, values)

    def rows(self):
        self.until("$('found').textContent !== 'Searching'")
        return self.run("return [...$('rows').rows].map(row => [...row.cells].map(cell => cell.innerText))")

    def in_report(self, script, *arguments):
        self.browser.switch_to.frame(self.browser.find_element("css selector", "#report iframe"))
        try:
            self.until("document.readyState === 'complete' && document.getElementById('findings')")
            return self.run(script, *arguments)
        finally:
            self.browser.switch_to.default_content()
