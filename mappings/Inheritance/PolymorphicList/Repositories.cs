using OrmPatterns.NH;

namespace Catalogue.Inheritance.PolymorphicList;

[Repository]
public interface IPaymentRepository : IRepository<Payment, int>
{
    Task<IReadOnlyList<Payment>> FindAllByOrderByIdAsync();
}
