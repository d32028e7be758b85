using OrmPatterns.NH;

namespace Catalogue.Associations.PolymorphicOwner;

[Repository]
public interface IDoctorRepository : IRepository<Doctor, int>
{
    [Fetch("Documents")]
    Task<IReadOnlyList<Doctor>> FindByDocumentsTitleAsync(string title);
}
