pub fn face_near(
    _: &crate::cloud::Points,
    _: &crate::geometry::Vec3,
    _: Option<crate::geometry::Primitive>,
) -> Result<crate::cloud::Points, String> {
    Err("not built yet".into())
}
