# Outputs name each folder's index, not the folder: Snakemake would delete files that a user keeps there.


rule maps:
    """Draw the maps by AEP."""
    input:
        STUDY.after("hazard"),
    output:
        STUDY.result("maps/README.txt"),
        STUDY.receipt("maps"),
    log:
        STUDY.log("maps.log"),
    benchmark:
        STUDY.log("maps.tsv")
    conda:
        ENVIRONMENT
    threads: STUDY.threads("products")
    resources:
        mem_mb=STUDY.need("products", "memory_mb"),
        runtime=STUDY.need("products", "minutes"),
    params:
        job=STUDY.job,
    message:
        "Drawing the maps"
    shell:
        "{params.job} maps >{log:q} 2>&1"


rule figures:
    """Draw the other analyses, some of which read the stored runs."""
    input:
        STUDY.after("hazard"),
    output:
        STUDY.result("figures/README.txt"),
        STUDY.receipt("figures"),
    log:
        STUDY.log("figures.log"),
    benchmark:
        STUDY.log("figures.tsv")
    conda:
        ENVIRONMENT
    threads: STUDY.threads("products")
    resources:
        mem_mb=STUDY.need("products", "memory_mb"),
        runtime=STUDY.need("products", "minutes"),
    params:
        job=STUDY.job,
    message:
        "Drawing the figures"
    shell:
        "{params.job} figures >{log:q} 2>&1"


rule gis:
    """Write the GeoTIFFs and the GeoPackage."""
    input:
        STUDY.after("hazard"),
    output:
        STUDY.result("gis/README.txt"),
        STUDY.receipt("gis"),
    log:
        STUDY.log("gis.log"),
    benchmark:
        STUDY.log("gis.tsv")
    conda:
        ENVIRONMENT
    threads: STUDY.threads("products")
    resources:
        mem_mb=STUDY.need("products", "memory_mb"),
        runtime=STUDY.need("products", "minutes"),
    params:
        job=STUDY.job,
    message:
        "Writing the GIS layers"
    shell:
        "{params.job} gis >{log:q} 2>&1"


rule report:
    """Write the page, which holds the maps and figures too."""
    input:
        STUDY.after("maps"),
        STUDY.after("figures"),
        STUDY.after("gis"),
    output:
        STUDY.result("report.html"),
        STUDY.receipt("report"),
    log:
        STUDY.log("report.log"),
    benchmark:
        STUDY.log("report.tsv")
    conda:
        ENVIRONMENT
    threads: STUDY.threads("products")
    resources:
        mem_mb=STUDY.need("products", "memory_mb"),
        runtime=STUDY.need("products", "minutes"),
    params:
        job=STUDY.job,
    message:
        "Writing report.html"
    shell:
        "{params.job} report >{log:q} 2>&1"
