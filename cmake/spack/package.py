"""A Spack recipe for mase. UNTESTED: it has never been run. See docs/guide/install.md."""

# Spack is not installed where the types are checked.
# mypy: ignore-errors

from spack.package import CMakePackage, depends_on, license, variant, version


class Mase(CMakePackage):
    """Distributed three-phase multi-area state estimator."""

    license("BSD-3-Clause")

    # Built from a checkout, with `spack dev-build`.
    version("0.1.0")

    variant("petsc", default=True, description="The centralized scheme")

    depends_on("c", type="build")
    depends_on("cxx", type="build")
    depends_on("cmake@3.22:", type="build")
    depends_on("pkgconfig", type="build")

    depends_on("boost", type="build")
    depends_on("cli11", type="build")
    depends_on("eigen@3.4:", type="build")
    depends_on("fast-float", type="build")
    depends_on("cctz")
    depends_on("fmt@9:")
    depends_on("hdf5@1.10.7: +mpi")
    depends_on("libarchive")
    depends_on("matio")
    depends_on("mpi")
    depends_on("petsc@3.18: +mpi +double +mumps ~complex", when="+petsc")
    depends_on("pugixml")
    depends_on("scotch@7:")
    depends_on("simdjson")
    depends_on("suite-sparse")
    depends_on("tomlplusplus")
    depends_on("xxhash")
    depends_on("zlib-api")

    def cmake_args(self) -> list[str]:
        return [self.define("MASE_TESTS", False), self.define_from_variant("MASE_PETSC", "petsc")]
