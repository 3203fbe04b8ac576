"""The live speller. The names in ``__all__`` are public; the modules behind them are not."""

from speller.language.model import LanguageModel

__all__ = ["LanguageModel"]
