pub fn serve() -> Result<(), String> { Err("not built yet".into()) }
