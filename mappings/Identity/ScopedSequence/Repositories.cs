using OrmPatterns.NH;

namespace Catalogue.Identity.ScopedSequence;

[Repository]
public interface IVoucherRepository : IRepository<Voucher, long>
{
    Task<Voucher?> FindByBranchAndNumberAsync(string branch, int number);
}
