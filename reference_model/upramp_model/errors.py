"""The errors that a user can cause. Each message is one line that says what to change."""


class UprampError(Exception):
    """Something that the user can put right: a bad file, a bad setting, a missing tool."""


class SettingError(UprampError, ValueError):
    """A parameter or setting is out of range."""
