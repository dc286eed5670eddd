rule collect:
    """Find each event's depths in the store, and stop if more are missing than the study allows."""
    input:
        ancient(STUDY.receipt("schedule")),
        ancient(STUDY.receipts("hydraulics")),
    output:
        STUDY.receipt("collect"),
    log:
        STUDY.log("collect.log"),
    benchmark:
        STUDY.log("collect.tsv")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=STUDY.need("collect", "memory_mb"),
        runtime=STUDY.need("collect", "minutes"),
    params:
        job=STUDY.job,
    message:
        "Checking that every run is there"
    shell:
        "{params.job} collect >{log:q} 2>&1"


rule reduce:
    """Reduce one tile of cells over all events."""
    input:
        STUDY.after("collect"),
    output:
        STUDY.receipt("reduce", "{number}"),
    log:
        STUDY.log("reduce-{number}.log"),
    benchmark:
        STUDY.log("reduce-{number}.tsv")
    conda:
        ENVIRONMENT
    threads: STUDY.threads("reduce")
    resources:
        mem_mb=STUDY.need("reduce", "memory_mb"),
        runtime=STUDY.need("reduce", "minutes"),
    params:
        job=STUDY.job,
    message:
        "Reducing, tile {wildcards.number}"
    shell:
        "{params.job} reduce {wildcards.number} >{log:q} 2>&1"


rule hazard:
    """Join the tiles into hazard.nc and design_storms.csv."""
    input:
        STUDY.after("reduce"),
    output:
        PRODUCTS,
        STUDY.receipt("hazard"),
    log:
        STUDY.log("hazard.log"),
    benchmark:
        STUDY.log("hazard.tsv")
    conda:
        ENVIRONMENT
    threads: STUDY.threads("products")
    resources:
        mem_mb=STUDY.need("products", "memory_mb"),
        runtime=STUDY.need("products", "minutes"),
    params:
        job=STUDY.job,
    message:
        "Writing hazard.nc and design_storms.csv"
    shell:
        "{params.job} hazard >{log:q} 2>&1"
