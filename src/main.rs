//! The `recfit` command.

#[global_allocator]
static ALLOCATOR: recfit::CommandAllocator = recfit::CommandAllocator;

fn main() -> std::process::ExitCode {
    recfit::run_command()
}
