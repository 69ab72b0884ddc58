"""The figures of docs/performance.md. Set BASIC_PITCH_PYTHON to an interpreter that has basic-pitch."""

from benchmarks import run_chosen
from benchmarks.speed_files import basic_pitch, labels, paper_pipeline, silence, start_up
from benchmarks.speed_first import cores, first_run, first_steps, first_teaching
from benchmarks.speed_kernel import arithmetic, one_frame, templates, vectorised
from benchmarks.speed_libraries import libraries
from benchmarks.speed_live import beside_forwarder, floor, latency, load, memory, separation, stages

if __name__ == "__main__":
    run_chosen(
        [
            one_frame,
            arithmetic,
            templates,
            vectorised,
            libraries,
            paper_pipeline,
            basic_pitch,
            silence,
            labels,
            start_up,
            stages,
            beside_forwarder,
            floor,
            load,
            latency,
            separation,
            first_run,
            first_teaching,
            first_steps,
            cores,
            memory,
        ]
    )
