rule hydrology:
    """Turn a batch of events' rain into hydrographs. A failed event is recorded, and the rest go on."""
    input:
        ancient(STUDY.receipt("catalogue")),
    output:
        STUDY.receipt("hydrology", "{number}"),
    log:
        STUDY.log("hydrology-{number}.log"),
    benchmark:
        STUDY.log("hydrology-{number}.tsv")
    conda:
        ENVIRONMENT
    threads: STUDY.threads("hydrology")
    resources:
        mem_mb=STUDY.need("hydrology", "memory_mb"),
        runtime=STUDY.need("hydrology", "minutes"),
        disk_mb=STUDY.need("hydrology", "scratch_mb"),
    params:
        job=STUDY.job,
    message:
        "Hydrology, batch {wildcards.number}"
    shell:
        "{params.job} hydrology {wildcards.number} >{log:q} 2>&1"
