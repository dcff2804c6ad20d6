"""Who made an archive's data, what they are, and on what terms they may be used."""

import re
from dataclasses import dataclass

from packaging.licenses import InvalidLicenseExpression, canonicalize_license_expression

from heatsweep.errors import ResultsError


@dataclass(frozen=True)
class Creator:
    name: str
    orcid: str | None = None  # as its address


@dataclass(frozen=True)
class Credits:
    """What the maker of an archive has said of it. All of it is optional."""

    description: str | None = None
    licence: str | None = None
    creators: tuple[Creator, ...] = ()

    @classmethod
    def of(
        cls, description: str | None, licence: str | None, creators: tuple[str, ...], orcids: tuple[str, ...]
    ) -> "Credits":
        """Pairs the creators with their ORCIDs, in order. An empty one stands for a creator who has none."""
        if orcids and len(orcids) != len(creators):
            raise ResultsError(
                'give one --orcid for each --creator, in the same order, and --orcid "" for one who has none'
            )
        addresses = [_orcid_address(orcid) if orcid else None for orcid in orcids] or [None] * len(creators)
        return cls(description, licence, tuple(map(Creator, creators, addresses)))

    @property
    def licence_address(self) -> str | None:
        """Where the licence can be read, if it is given as an address or by its SPDX id, such as CC-BY-4.0."""
        if not self.licence or "://" in self.licence:
            return self.licence
        try:
            known = canonicalize_license_expression("-".join(self.licence.split()))
        except InvalidLicenseExpression:
            return None
        return None if known.startswith("LicenseRef-") else f"https://spdx.org/licenses/{known}"


def _orcid_address(typed: str) -> str:
    """The address of an ORCID. Its last character checks the rest, by ISO 7064 MOD 11-2."""
    found = re.fullmatch(r"(?:(?:https?://)?orcid\.org/)?((?:\d{4}-){3}\d{3}[\dX])/?", typed.strip(), re.IGNORECASE)
    if not found:
        raise ResultsError(f"'{typed}' is not an ORCID, which is four groups of four digits with hyphens between")
    orcid = found[1].upper()
    total = 0
    for digit in orcid[:-1].replace("-", ""):
        total = 2 * (total + int(digit))
    if orcid[-1] != "0123456789X"[(12 - total % 11) % 11]:
        raise ResultsError(f"the ORCID {orcid} has a wrong digit: its last one does not check the rest")
    return f"https://orcid.org/{orcid}"
