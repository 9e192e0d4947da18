//! Which share of a sweep or a map is this process's, by the variables that launchers set.

use crate::error::{Error, Result};

/// This process is number `rank`, counted from 0, of `size`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Share {
    pub rank: usize,
    pub size: usize,
}

/// Slurm gives a batch script and an interactive shell a step of their own, numbered from here on, or below 0.
const SPECIAL_STEPS: u32 = 0xffff_fff0;

impl Share {
    pub const WHOLE: Self = Self { rank: 0, size: 1 };

    /// `RANK/SIZE`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let numbers = text.split_once('/').and_then(|(rank, size)| Some((rank.parse().ok()?, size.parse().ok()?)));
        let (rank, size) =
            numbers.filter(|(rank, size)| rank < size).ok_or("write RANK/SIZE, from 0/4 to 3/4 for four")?;
        Ok(Self { rank, size })
    }

    /// With the variables that give it, as `NAME=value`.
    pub fn from_environment() -> Result<(Self, Vec<String>)> {
        Self::from_variables(&|name| std::env::var(name).ok())
    }

    /// The tasks of a launcher share out what falls to their job in an array.
    fn from_variables(variable: &dyn Fn(&str) -> Option<String>) -> Result<(Self, Vec<String>)> {
        let number = |name: &str| {
            let parse = |text: String| {
                text.trim().parse::<u32>().map_err(|_| Error::input(format!("{name} is `{text}`, which is no count")))
            };
            variable(name).map(|text| parse(text).map(|number| number as usize)).transpose()
        };
        // A batch script and a shell have SLURM_PROCID and SLURM_NTASKS too, but no other task runs this command.
        let is_step = variable("SLURM_STEP_ID").map(|id| id.trim().parse().is_ok_and(|id: u32| id < SPECIAL_STEPS));
        let is_shell = variable("SLURM_PTY_PORT").is_some() && number("SLURM_PROCID")?.is_none_or(|rank| rank == 0);
        let is_alone = is_shell || !is_step.unwrap_or(variable("SLURM_JOB_ID").is_none());
        let mpi = [("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"), ("PMI_RANK", "PMI_SIZE")];
        let srun = [("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"), ("SLURM_PROCID", "SLURM_NTASKS")];
        let mut task = Self::WHOLE;
        let mut causes = Vec::new();
        for (rank_name, size_name) in mpi.into_iter().chain(srun.into_iter().filter(|_| !is_alone)) {
            if let Some((rank, size)) = number(rank_name)?.zip(number(size_name)?) {
                if rank >= size {
                    return Err(Error::input(format!("{rank_name} is {rank}, but {size_name} is only {size}")));
                }
                task = Self { rank, size };
                causes.push(format!("{rank_name}={rank} and {size_name}={size}"));
                break;
            }
        }
        let Some((id, count)) = number("SLURM_ARRAY_TASK_ID")?.zip(number("SLURM_ARRAY_TASK_COUNT")?) else {
            return Ok((task, causes));
        };
        let first = number("SLURM_ARRAY_TASK_MIN")?.unwrap_or(0);
        let step = number("SLURM_ARRAY_TASK_STEP")?.unwrap_or(1).max(1);
        let last = number("SLURM_ARRAY_TASK_MAX")?;
        let even = last.is_none_or(|last| last + step == first + count * step);
        let Some(job) = id.checked_sub(first).map(|offset| offset / step).filter(|&job| even && job < count) else {
            return Err(Error::input(format!(
                "Slurm says that the job array has {count} tasks from {first} to {} in steps of {step}, so this one cannot tell \
                 which of them it is; write the array as a range, such as --array=0-{} or --array=0-4:2, or give --share",
                last.unwrap_or(id),
                count.saturating_sub(1)
            )));
        };
        causes.push(format!("SLURM_ARRAY_TASK_ID={id} and SLURM_ARRAY_TASK_COUNT={count}"));
        Ok((Self { rank: job * task.size + task.rank, size: count * task.size }, causes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn share(variables: &str) -> Option<(usize, usize)> {
        let find = |name: &str| {
            let mut pairs = variables.split_whitespace().filter_map(|pair| pair.split_once('='));
            pairs.find(|(key, _)| key.replace("A_", "SLURM_ARRAY_TASK_") == name).map(|(_, value)| value.to_owned())
        };
        Share::from_variables(&find).ok().map(|(share, _)| (share.rank, share.size))
    }

    #[test]
    fn each_launcher_is_understood() {
        assert_eq!(share(""), Some((0, 1)));
        assert_eq!(share("PMI_RANK=1 PMI_SIZE=2"), Some((1, 2)));
        assert_eq!(share("OMPI_COMM_WORLD_RANK=5 OMPI_COMM_WORLD_SIZE=8 SLURM_PROCID=0 SLURM_NTASKS=2"), Some((5, 8)));
        let step = "SLURM_JOB_ID=9 SLURM_STEP_ID=0 SLURM_PROCID=2 SLURM_NTASKS=8 SLURM_STEP_NUM_TASKS=3";
        assert_eq!(share(step), Some((2, 3)));
        assert_eq!(share(&format!("{step} A_ID=7 A_MIN=1 A_MAX=10 A_STEP=3 A_COUNT=4")), Some((8, 12)));
    }

    #[test]
    fn a_batch_script_without_srun_does_all_the_work() {
        assert_eq!(share("SLURM_JOB_ID=9 SLURM_PROCID=0 SLURM_NTASKS=8"), Some((0, 1)));
        for step in ["-5", "4294967291", "4294967290", "0 SLURM_PTY_PORT=40123"] {
            assert_eq!(
                share(&format!("SLURM_JOB_ID=9 SLURM_PROCID=0 SLURM_NTASKS=4 SLURM_STEP_ID={step}")),
                Some((0, 1))
            );
        }
    }

    #[test]
    fn shares_that_would_leave_gaps_are_refused() {
        assert_eq!(share("A_ID=1 A_MIN=1 A_MAX=7 A_STEP=1 A_COUNT=3"), None);
        assert_eq!(share("PMI_RANK=2 PMI_SIZE=2"), None);
        assert_eq!(share("PMI_RANK=x PMI_SIZE=2"), None);
    }
}
