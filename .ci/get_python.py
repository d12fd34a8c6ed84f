"""Install a Python from conda-forge, since Debian has only one: python get_python.py VERSION FOLDER."""

import asyncio
import sys

import rattler


async def install(version: str, folder: str) -> None:
    system = rattler.VirtualPackage.detect()
    packages = await rattler.solve(["conda-forge"], [f"python={version}", "pip"], virtual_packages=system)
    await rattler.install(packages, folder, show_progress=False)


if __name__ == "__main__":
    asyncio.run(install(*sys.argv[1:]))
