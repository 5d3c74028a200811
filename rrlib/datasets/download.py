"""Download one file, so that it arrives whole and correct or not at all."""

import json
import os
import re
import sys
import time
from contextlib import suppress
from importlib import metadata
from itertools import islice
from pathlib import Path
from urllib.parse import urlsplit

import pooch
import requests
from tqdm import tqdm

from rrlib.recording import InputError

ATTEMPTS = 3
PAUSE = 1.0  # seconds before the second attempt; it then grows
TIMEOUT = (4, 30)  # seconds to connect, and to wait for the next bytes

_unreachable: set[str] = set()  # hosts that are not asked a second time


class DataUnavailable(InputError):
    """A public recording is not on this machine and could not be downloaded."""


class _Final(Exception):
    """A failure that trying again will not cure."""


def offline() -> bool:
    """Whether RRLIB_OFFLINE forbids downloads. So does a browser, which may not fetch at will."""
    if sys.platform == "emscripten":
        return True
    return os.environ.get("RRLIB_OFFLINE", "").lower() not in ("", "0", "false", "no")


def download(url: str, target: Path, checksum: str | None) -> None:
    """Save `url` as `target`, checked against a `checksum` such as ``"sha256:2149..."``.

    A cut, corrupt or busy transfer is tried again. On failure nothing is left at `target`.
    """
    host = urlsplit(url).netloc
    if host in _unreachable:
        raise DataUnavailable(f"{host} cannot be reached. Check the network connection.")
    pooch.get_logger().setLevel("WARNING")
    # Some Dataverse servers refuse the default name, python-requests.
    agent = {"User-Agent": f"rrlib/{metadata.version('rrlib')}"}
    for attempt in range(ATTEMPTS):
        time.sleep(PAUSE * attempt)
        try:
            with tqdm(total=1, unit="B", unit_scale=True, leave=False, disable=None) as bar:
                transfer = pooch.HTTPDownloader(
                    bar, 2**16, headers=agent, timeout=TIMEOUT, hooks={"response": _check}
                )
                # pooch writes to a temporary file, and renames it only if the checksum matches.
                pooch.retrieve(url, checksum, target.name, target.parent, downloader=transfer)
            return
        except _Final as error:
            cause = str(error)
            break
        except requests.HTTPError as error:
            cause = str(error)
        except requests.RequestException as error:
            cause = "the transfer was cut short"
            # Without a request, the body had begun; and an abort means that the host answered.
            unanswered = isinstance(error, requests.ConnectionError) and error.request is not None
            if unanswered and "Connection aborted" not in str(error):
                _unreachable.add(host)
                cause = f"{host} cannot be reached; check the network connection"
                break
        except ValueError:
            cause = "its checksum is wrong, so the file is corrupt or has been replaced"
        except OSError as error:
            cause = f"{target.parent} cannot be written ({error.strerror}); set RRLIB_CACHE"
            break
    raise DataUnavailable(f"Could not download {url}: {cause}.")


def _check(response: requests.Response, **_: object) -> None:
    """Stop at an answer that is not the file, before its body is saved."""
    status = response.status_code
    if status >= 500 or status == 429:
        raise requests.HTTPError(f"the server is failing or busy (HTTP {status})")
    if status >= 400:
        raise _Final(f"the server refused the request (HTTP {status}){_explanation(response)}")
    is_html = status == 200 and "html" in response.headers.get("Content-Type", "")
    if is_html and response.content.lstrip().startswith(b"<"):  # a server may mislabel a file
        raise _Final("the server sent a web page (HTML) in place of the file")


def _explanation(response: requests.Response) -> str:
    """What a server says of its refusal, such as that its guestbook must be signed first."""
    text = b"".join(islice(response.iter_content(1), 4096)).decode(errors="replace")
    with suppress(ValueError, KeyError, TypeError):
        text = str(json.loads(text)["message"])  # as Dataverse puts it
    words = " ".join(re.sub(r"(?is)<(script|style).*?(</\1>|$)|<[^>]*>?", " ", text).split())
    return f", saying {words[:300]!r}" if words else ""
