using OrmPatterns.NH;

namespace Catalogue.Associations.OneToOneJoinTable;

[Repository]
public interface IMessageRepository : IRepository<RawMessage, int>
{
    [Fetch("Detail")]
    Task<IReadOnlyList<RawMessage>> FindAllByOrderByIdAsync();
}
